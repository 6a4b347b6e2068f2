"""The accompanist's parts as they are played: ornaments written out, in order of place."""

from collections.abc import Collection, Iterator
from itertools import cycle, groupby
from typing import NamedTuple

from follower.score.itinerary import Ruler
from follower.score.model import Score, WrittenNote
from follower.score.route import Route

_QUICK = 0.07  # written seconds for a grace note or a note of an ornament
_ROLL = 0.03  # between the notes of a spread chord
_MOST_STROKES = 2000  # of one trill


class Stroke(NamedTuple):
    place: float
    length: float  # written seconds
    quarter: float
    pitch: int
    velocity: int
    part: int
    passes: tuple[int, ...] = ()  # if any, it is played only on these


def strokes_of(score: Score, ruler: Ruler, written: Collection[WrittenNote], transpose: int) -> list[Stroke]:
    # Where the way may come from elsewhere, there is no time before the beat for grace notes.
    edges = {0.0, *(target for fork in Route(score).forks for target in fork.targets)}
    strokes: list[Stroke] = []
    notes = sorted(written, key=lambda note: (note.quarter, note.part))
    for (quarter, part), together in groupby(notes, key=lambda note: (note.quarter, note.part)):
        chord = list(together)
        graces, place = [note for note in chord if note.grace], ruler.place(quarter)
        rolled = sorted(note.pitch for note in chord if note.spread)
        first = place if quarter in edges else max(place - _QUICK * len(graces), 0.0)
        played = [(first + _QUICK * index, _QUICK, note.pitch, note) for index, note in enumerate(graces)]
        for note in chord:
            if not note.grace:
                start = first + _QUICK * len(graces) if graces and quarter in edges else place
                start += _ROLL * rolled.index(note.pitch) if note.spread else 0.0
                length = max(ruler.place(quarter + note.length) - start, _QUICK)
                played += ((*stroke, note) for stroke in _ornamented(note, chord, start, length))
        strokes += (
            Stroke(
                start, length, quarter, pitch + transpose, min(max(note.velocity, 1), 127), part, note.passes
            )
            for start, length, pitch, note in played
            if 0 <= pitch + transpose <= 127
        )
    return sorted(strokes, key=lambda stroke: stroke.place)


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
