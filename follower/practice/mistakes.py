"""The mistakes of an alignment that are sure enough to be shown to a learner."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from follower.alignment.notes import Entry
from follower.alignment.result import Alignment
from follower.alignment.takes import KeyTake
from follower.events import Mistake
from follower.practice.report import ReportedMistake
from follower.practice.sounds import Sound, is_barely_heard
from follower.practice.timing import SURE

_AROUND = 3  # chords on each side, most of which must be sure
_UNHEARD = 0.05  # the strength of an attack
_ABSENT = 0.2  # the presence of a note
_RESTING_SHARE, _RESTING_NOTES = 0.8, 4  # of a hand's notes in two bars, if it is left out on purpose
_EARLY, _RINGING = 0.25, 1.0  # quarters before and after an accompanying note in which it may be heard
_FEW_EXTRAS, _EXTRA_SHARE = 3, 0.1  # more than this many, and than this share, come from other music
_BRIEF = 0.15  # seconds in which a soft note may go unheard
_MISTIMED = 0.5  # seconds between a missed note and an extra one of its pitch, which are then one note
_NEIGHBOUR = 75.0  # cents within which a note is out of tune, and neither wrong nor missing


class Suspect(NamedTuple):
    mistake: Mistake
    entry: int  # index of its written note; for an extra note, of the nearest


def suspects_of(alignment: Alignment) -> list[Suspect]:
    entries = alignment.entries
    times, found = np.array([entry.time for entry in entries]), []
    for mistake in alignment.mistakes:
        distances = np.abs(times - mistake.time)
        near = np.flatnonzero(distances <= distances.min() + 1e-3).tolist()
        index = min(near, key=lambda index: _misfit(entries[index], mistake))
        found.append(Suspect(mistake, index))
    return found


def _misfit(entry: Entry, mistake: Mistake) -> tuple[bool, float, int]:
    is_heard = entry.strength > _UNHEARD
    return entry.played == (mistake.kind == "skipped"), is_heard, abs(entry.note.pitch - mistake.pitch)


def played_pitches(alignment: Alignment, suspects: Sequence[Suspect]) -> list[int]:
    """The MIDI pitch that sounded for each entry: another one for a wrong note."""
    pitches = [entry.heard_as for entry in alignment.entries]
    for mistake, index in suspects:
        if mistake.kind == "wrong":
            pitches[index] += mistake.pitch - alignment.entries[index].note.pitch
    return pitches


def with_neighbours(
    alignment: Alignment, suspects: Sequence[Suspect], sounds: Sequence[Sound], tuning: float
) -> list[Suspect]:
    """With the notes that surely sound a semitone off, where the alignment found an extra note or no fault.

    `sounds` are those of the entries at their `played_pitches`, and `tuning` is the take's in cents.
    """
    found, known = list(suspects), {index for mistake, index in suspects if mistake.kind != "extra"}
    for index, (entry, sound) in enumerate(zip(alignment.entries, sounds, strict=True)):
        off = 0.0 if sound.cents is None else sound.cents - tuning
        if sound.is_sure and abs(off) >= _NEIGHBOUR and is_barely_heard(entry) and index not in known:
            pitch = entry.note.pitch + round(off / 100)
            found = [
                one
                for one in found
                if one.mistake.pitch != pitch or abs(one.mistake.time - entry.time) > _MISTIMED
            ]
            found.append(Suspect(Mistake(round(entry.time, 4), entry.note.quarter, "wrong", pitch), index))
    return sorted(found, key=lambda one: one.mistake.time)


def against_the_score(sound: Sound, semitones: int, tuning: float) -> Sound:
    """A sound that was measured so many `semitones` from its written pitch, with its cents from that pitch.

    Far from it, and from the take's `tuning` in cents, it is another note and has none.
    """
    if sound.cents is None:
        return sound
    cents = sound.cents + 100 * semitones
    is_the_note = abs(cents - tuning) < _NEIGHBOUR and (sound.is_sure or not semitones)
    return sound._replace(cents=cents if is_the_note else None)


def resting(alignment: Alignment, suspects: Sequence[Suspect]) -> set[int]:
    """The indices of the entries of a hand or part that sits out, as when hands are practised apart."""
    score, entries = alignment.score, alignment.entries
    wrong = {index for mistake, index in suspects if mistake.kind == "wrong"}
    bars: dict[tuple[tuple[int, int, int], int], list[int]] = defaultdict(list)
    for index, entry in enumerate(entries):
        bars[(entry.line, entry.note.part, entry.note.staff), score.bar_index(entry.note.quarter)].append(
            index
        )
    unheard = {
        i for i, e in enumerate(entries) if not e.played or (e.strength < _UNHEARD and e.presence < _ABSENT)
    }
    found: set[int] = set()
    for (owner, bar), own in bars.items():
        both = {*own, *bars.get((owner, bar + 1), ())}
        silent = (both & unheard) - wrong
        if len(both) > len(own) and len(silent) >= max(_RESTING_NOTES, _RESTING_SHARE * len(both)):
            found |= silent
    return found


def sure_mistakes(
    alignment: Alignment, suspects: Sequence[Suspect], sounds: Sequence[Sound]
) -> Iterator[ReportedMistake]:
    """`sounds` are those of the entries, `against_the_score`."""
    score, entries, is_sound = alignment.score, alignment.entries, not isinstance(alignment.source, KeyTake)
    confidences = np.array([chord.confidence for chord in alignment.path])
    lines = {entry.visit: entry.line for entry in entries}
    staves = {(entry.note.part, entry.note.staff) for entry in entries}
    others = [note for note in score.notes if is_sound and (note.part, note.staff) not in staves]
    extras = sum(mistake.kind == "extra" for mistake, _ in suspects)
    has_company = is_sound and extras > max(_FEW_EXTRAS, _EXTRA_SHARE * len(entries))
    for mistake, index in suspects:
        entry, sound = entries[index], sounds[index]
        note, visit = entry.note, entry.visit
        is_accompaniment = any(
            other.pitch == mistake.pitch
            for other in others
            if other.quarter - _EARLY <= mistake.quarter < other.quarter + other.length + _RINGING
        )
        doubts = [
            np.median(confidences[max(visit - _AROUND, 0) : visit + _AROUND + 1]) <= SURE,
            any(span.start <= mistake.quarter < span.end for span in score.free),
            any(_is_same_note(mistake, other) for other, _ in suspects),
        ]
        if mistake.kind == "extra":
            doubts += [is_accompaniment, has_company]
        else:
            doubts += [
                bool(note.grace or note.ornament or note.passes),
                sound.cents is not None,  # it was there after all
                is_sound and entry.presence > _ABSENT and (is_accompaniment or not sound.is_sure),
            ]
        if mistake.kind == "skipped":
            is_at_jump = lines.get(visit - 2) != lines.get(visit + 2)
            doubts += [
                is_at_jump and confidences[visit] <= SURE,
                is_sound and entry.end - entry.time < _BRIEF,
            ]
        if not any(doubts):
            written = None if mistake.kind == "extra" else note.pitch
            yield ReportedMistake(mistake.time, mistake.quarter, mistake.kind, mistake.pitch, written)


def _is_same_note(one: Mistake, other: Mistake) -> bool:
    is_near = one.pitch == other.pitch and abs(one.time - other.time) < _MISTIMED
    return is_near and {one.kind, other.kind} == {"extra", "skipped"}
