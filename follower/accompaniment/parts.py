"""The parts as they are played: ornaments written out, articulated and pedalled, in order of place."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import cycle, groupby
from typing import NamedTuple

from follower.accompaniment.programs import programs_of
from follower.score.model import Pedal, Score, WrittenNote
from follower.score.route import Route
from follower.score.ruler import Ruler

# Written seconds.
_QUICK = 0.07  # a grace note or a note of an ornament
_ROLL = 0.03  # between the notes of a spread chord
_OVERLAP = 0.02  # of slurred notes
_MOST_GAP = 0.06  # after a note that stands outside its part's slurs
_LONGEST_STACCATO, _LONGEST_DETACHED = 0.3, 0.6

_SHARES = {"staccatissimo": 0.3, "staccato": 0.5, "portato": 0.75}  # of its length for which a note sounds
_UNSLURRED = 0.9
_MOST_STROKES = 2000  # of one trill
# General MIDI's instruments that can change a note's loudness while it sounds: bowed, blown and sung ones.
_SUSTAINING = {*range(16, 24), *range(40, 45), *range(48, 55), *range(56, 96), *range(109, 112)}


class Keystroke(NamedTuple):
    """One note as the accompanist plays it. A trill is many."""

    place: float
    length: float  # written seconds for which the key is down
    quarter: float
    pitch: int
    velocity: int
    part: int
    channel: str  # of the mixer
    passes: tuple[int, ...] = ()  # if any, it is played only on these
    pedalled: float = 0.0  # written seconds until the pedal lifts
    swell: int = 0  # the velocity that it gains by its end
    is_plain: bool = False  # the score leaves its articulation open
    is_detached: bool = False  # it is short on purpose, so it is not held for a player who is late
    is_legato: bool = False  # it ends after the next note has begun
    is_drum: bool = False


def keystrokes_of(
    score: Score, ruler: Ruler, written: Sequence[WrittenNote], channel: str = ""
) -> list[Keystroke]:
    """Without a `channel`, each part has its own."""
    # Where the way may come from elsewhere, there is no time before the beat for grace notes.
    edges = {0.0, *(target for fork in Route(score).forks for target in fork.targets)}
    slurred = {(note.part, note.staff) for note in written if note.articulation == "legato"}
    pedals: dict[int, list[Pedal]] = defaultdict(list)
    for pedal in score.pedals:
        pedals[pedal.part].append(pedal)
    programs = programs_of(score)
    strokes: list[Keystroke] = []
    notes = sorted(written, key=lambda note: (note.quarter, note.part))
    for (quarter, part), together in groupby(notes, key=lambda note: (note.quarter, note.part)):
        chord, is_drum = list(together), part > len(score.parts)
        graces, place = [note for note in chord if note.grace], ruler.place(quarter)
        rolled = sorted(note.pitch for note in chord if note.spread)
        first = place if quarter in edges else max(place - _QUICK * len(graces), 0.0)
        played = [(first + _QUICK * index, _QUICK, note.pitch, note) for index, note in enumerate(graces)]
        for note in chord:
            if not note.grace:
                start = first + _QUICK * len(graces) if graces and quarter in edges else place
                start += _ROLL * rolled.index(note.pitch) if note.spread else 0.0
                length = max(ruler.place(quarter + note.length) - start, _QUICK)
                length = _articulated(note, length, (part, note.staff) in slurred)
                played += ((*stroke, note) for stroke in _ornamented(note, chord, start, length))
        for start, length, pitch, note in played:
            velocity, swell = note.velocity, 0
            if note.restruck:  # each stroke is as loud as the hairpin has become
                whole = max(ruler.place(quarter + note.length) - place, _QUICK)
                velocity += round(note.swell * (start - place) / whole)
            elif programs[part] in _SUSTAINING:
                swell = note.swell
            pedalled = max(_pedal_lift(pedals[part], ruler, start + length) - start, 0.0)
            strokes.append(
                Keystroke(
                    start,
                    _QUICK if is_drum else length,
                    quarter,
                    pitch,
                    min(max(velocity, 1), 127),
                    part,
                    channel or str(part),
                    note.passes,
                    pedalled,
                    swell,
                    is_plain=not (note.articulation or note.ornament or note.grace or pedalled),
                    is_detached=not pedalled and _is_detached(note, length, slurred),
                    is_legato=note.articulation == "legato",
                    is_drum=is_drum,
                )
            )
    return sorted(strokes, key=lambda stroke: stroke.place)


def _articulated(note: WrittenNote, length: float, has_slurs: bool) -> float:
    """A part with no slur at all was written without them, and its notes keep their full length."""
    if note.restruck:
        return length
    if note.articulation in _SHARES:
        most = math.inf if note.articulation == "portato" else _LONGEST_STACCATO
        return min(length * _SHARES[note.articulation], most)
    if note.articulation == "legato":
        return length + _OVERLAP
    return max(_UNSLURRED * length, length - _MOST_GAP) if has_slurs and not note.articulation else length


def _is_detached(note: WrittenNote, length: float, slurred: set[tuple[int, int]]) -> bool:
    is_unslurred = not note.articulation and (note.part, note.staff) in slurred
    return note.articulation in _SHARES or (is_unslurred and length < _LONGEST_DETACHED)


def _pedal_lift(pedals: list[Pedal], ruler: Ruler, key_lift: float) -> float:
    """The place up to which the pedal holds a key that lifts at this one; 0 if it does not."""
    if not pedals:
        return 0.0
    # A pianist changes the pedal just after the new chord, so that it does not catch the old one.
    quarter = ruler.quarter(max(key_lift - 2 * _OVERLAP, 0.0))
    index = bisect_right(pedals, quarter, key=lambda pedal: pedal.start)
    return ruler.place(pedals[index - 1].end) if index and pedals[index - 1].end > quarter else 0.0


def _ornamented(
    note: WrittenNote, chord: list[WrittenNote], start: float, length: float
) -> Iterator[tuple[float, float, int]]:
    count = min(int(length / _QUICK), _MOST_STROKES)
    partners = [other for other in chord if other.pitch in note.ornament and note.pitch in other.ornament]
    if note.restruck and count > 1:
        pitches = cycle((note.pitch, *note.ornament))
        if not any(other.pitch < note.pitch for other in partners):  # a tremolo's lower note plays both
            yield from ((start + i * length / count, length / count, next(pitches)) for i in range(count))
    elif 0 < len(note.ornament) <= 2 and count > 2 * len(note.ornament):  # a mordent or a turn
        figure = [p for other in sorted(note.ornament, reverse=True) for p in (other, note.pitch)]
        figure = [note.pitch, *figure] if len(note.ornament) == 1 else figure
        yield from ((start + i * _QUICK, _QUICK, pitch) for i, pitch in enumerate(figure[:-1]))
        yield start + (len(figure) - 1) * _QUICK, length - (len(figure) - 1) * _QUICK, note.pitch
    else:
        yield start, length, note.pitch
