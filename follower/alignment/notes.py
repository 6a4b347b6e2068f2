"""From the onsets of chords to each note's own onset and end."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from follower.alignment.activations import STRENGTH, Activations
from follower.alignment.onset_likelihoods import Doubles, OnsetModel
from follower.alignment.runs import Run
from follower.alignment.takes import Key, KeyTake, SoundTake
from follower.alignment.timeline import Line
from follower.hearing.spectrum import LOWEST_PITCH, PITCHES
from follower.methods.voice import Placed, refine_voice
from follower.score.model import WrittenNote
from follower.tracking.states import FRAME_SECONDS, octave_of

_REACH = 45  # frames around its chord in which a note is looked for
_OFFSETS = np.arange(-_REACH, _REACH + 1)
_SPREAD = 20.0  # frames by which a note of a spread chord, or a grace note, is usually off
_ROLLED = 0.055  # seconds between the notes of a chord
_BATCH = 4096  # notes
_GRACE = 7.0  # frames that a grace note usually lasts
_FAINT = 0.02  # an attack weaker than this does not move a note off its chord
_SOUNDS = 100  # of 255
_SCOOPED = 3  # frames for which only a neighbour of the note's pitch must have sounded
_RINGING = 1.0  # seconds past its written end for which a note may be heard
_FADING = 0.02  # seconds that the network takes to hear that a note has ended
_SHORTEST = 0.03  # seconds


@dataclass(slots=True)
class Entry:
    """One written note on one time through its passage. Times are seconds."""

    note: WrittenNote
    visit: int  # index among the visits of all runs
    line: int  # index of its passage
    heard_as: int  # the MIDI pitch at which it should sound
    time: float
    end: float = 0.0
    strength: float = 0.0  # of its attack, 0 to 1
    presence: float = 0.0  # the most that it sounded, 0 to 1
    confidence: float = 0.0
    played: bool = True
    velocity: int = 0  # only a keyboard tells
    sung: tuple[float, float, float, float | None] | None = None  # the further fields of a `SungNote`

    @property
    def column(self) -> int:
        return min(max(self.heard_as - LOWEST_PITCH, 0), PITCHES - 1)


def entries_of(visits: Run, owners: list[int], model: OnsetModel, *, move: bool) -> list[Entry]:
    """The notes of all visits, in the score's order. With `move`, each goes to its own attack."""
    chords, entries = model.chords, []
    rows = visits[["chord", "shift", "frame", "displaced"]].tolist()
    for index, (chord, shift, frame, displaced) in enumerate(rows):
        for note in chords.notes[chord]:
            pitch = note.pitch + chords.transpose + shift + octave_of(displaced, chords.hand_of(note))
            entries.append(Entry(note, index, owners[index], pitch, frame * FRAME_SECONDS))
    priors = _onset_priors(entries, visits, model.weights.note_spread)
    for start in range(0, len(entries), _BATCH):
        _place(entries[start : start + _BATCH], priors[start : start + _BATCH], visits, model, move)
    # Where some notes of a chord are clearly apart it is rolled, and its fainter notes may be apart too.
    plain = np.flatnonzero([not entry.note.grace for entry in entries])
    owned = [entries[i].visit for i in plain]
    earliest, latest = np.full(len(visits), np.inf), np.full(len(visits), -np.inf)
    np.minimum.at(earliest, owned, [entries[i].time for i in plain])
    np.maximum.at(latest, owned, [entries[i].time for i in plain])
    rolled = plain[(latest - earliest)[owned] > _ROLLED]
    priors[rolled, 1] = _SPREAD
    for batch in np.array_split(rolled, len(rolled) // _BATCH + 1) if len(rolled) else ():
        _place([entries[index] for index in batch], priors[batch], visits, model, move)
    is_alone = chords.table["written"][visits["chord"]] == 1
    for before, entry in pairwise(entries if move else ()):
        if is_alone[before.visit] and is_alone[entry.visit] and not visits["pinned"][entry.visit]:
            _unscoop(entry, before, model)
    return entries


def _unscoop(entry: Entry, before: Entry, model: OnsetModel) -> None:
    """A singer often slides into a note from a semitone off. It begins where the slide does."""
    frame = round(entry.time / FRAME_SECONDS)
    first = max(frame - round(model.weights.scoop), round((before.time + entry.time) / 2 / FRAME_SECONDS))
    columns = [column for column in range(entry.column - 1, entry.column + 2) if column != before.column]
    if entry.column == before.column or columns[0] < 0 or columns[-1] >= PITCHES:
        return
    sounding = model.heard.sounding[first:frame]
    without = np.flatnonzero(sounding[:, columns].max(axis=1) < _SOUNDS)
    if len(without) and np.count_nonzero(sounding[without[-1] + 1 :, entry.column] < _SOUNDS) >= _SCOOPED:
        entry.time = (first + int(without[-1]) + 1) * FRAME_SECONDS


def _onset_priors(entries: list[Entry], visits: Run, together: float) -> Doubles:
    """For each note, in frames: where it is expected, its spread, and the earliest and latest it can be."""
    frames = visits["frame"]
    before, after = np.diff(frames, prepend=-np.inf), np.diff(frames, append=np.inf)
    priors, graces = np.zeros((len(entries), 4)), 0
    for index in reversed(range(len(entries))):
        entry = entries[index]
        note, visit = entry.note, entry.visit
        frame, back, on = frames[visit], before[visit], after[visit]
        graces = graces + 1 if note.grace else 0
        if note.grace:
            priors[index] = (
                frame - min(graces * _GRACE, back * graces / (graces + 1)),
                _SPREAD,
                frame - back,
                frame + 5,
            )
        elif note.spread:
            priors[index] = frame, _SPREAD, frame - 0.7 * back, frame + on
        else:
            priors[index] = frame, together, frame - 0.6 * back, frame + 0.8 * on
    # Two notes of one pitch must not take the same attack.
    latest: dict[int, int] = {}
    for index, entry in enumerate(entries):
        other = latest.get(entry.heard_as)
        if other is not None and priors[other, 0] < priors[index, 0]:
            middle = (priors[other, 0] + priors[index, 0]) / 2
            priors[other, 3], priors[index, 2] = min(priors[other, 3], middle), max(priors[index, 2], middle)
        latest[entry.heard_as] = index
    return priors


def _place(entries: list[Entry], priors: Doubles, visits: Run, model: OnsetModel, move: bool) -> None:
    heard, weights, rows = model.heard, model.weights, np.arange(len(entries))
    expected, spreads, earliest, latest = priors.T[:, :, None]
    frames = (np.round(expected).astype(int) + _OFFSETS).clip(0, len(heard) - 1)
    attacks = heard.attacks[frames, np.array([[entry.column] for entry in entries])].astype(float)
    for row, entry in enumerate(entries):
        for pitch in entry.note.ornament:  # it may begin with any of its notes
            column = min(max(entry.column + pitch - entry.note.pitch, 0), PITCHES - 1)
            attacks[row] = np.maximum(attacks[row], heard.attacks[frames[row], column])
    scores = weights.note_attack / 255 * attacks + weights.note_strength * STRENGTH[attacks.astype(int)]
    distances = np.abs(frames - expected) / spreads
    scores -= np.minimum(weights.note_tails * np.log1p(distances**2), weights.note_cost_cap + 0.1 * distances)
    scores[((frames < earliest) | (frames > latest)) & (_OFFSETS != 0)] = -np.inf
    best = scores.argmax(axis=1)
    near = np.abs(_OFFSETS - _OFFSETS[best, None]) <= weights.peak_window
    chances = near * np.exp(scores - scores[rows, best, None])
    strengths = STRENGTH[(attacks * (chances > 0)).max(axis=1).astype(int)]
    latencies = weights.latency * (2 * strengths).clip(0, 1)
    means = (chances * frames).sum(axis=1) / chances.sum(axis=1) - latencies
    onsets = np.where(strengths > _FAINT, means, expected[:, 0]).clip(0)
    pinned = visits["pinned"]
    for entry, onset, strength in zip(entries, onsets.tolist(), strengths.tolist(), strict=True):
        entry.strength = strength
        if entry.note.grace or (move and not pinned[entry.visit]):
            entry.time = onset * FRAME_SECONDS


def find_ends(entries: list[Entry], lines: list[Line], heard: Activations) -> None:
    """A note lasts while it is heard, pedal included; one that is not heard, as long as it is written."""
    knots = [(np.array(line.quarters), np.array(line.times)) for line in lines]
    struck_again: dict[int, float] = {}
    for entry in sorted(entries, key=lambda entry: -entry.time):
        note, again = entry.note, struck_again.get(entry.column, np.inf)
        written = float(np.interp(note.quarter + note.length, *knots[entry.line]))
        written = max(written, entry.time + _GRACE * FRAME_SECONDS)
        if again < entry.time + _SHORTEST or note.restruck:  # a unison, or a tremolo
            again = np.inf
        limit = min(again, written + (0.1 if note.grace else _RINGING))
        first = min(round(entry.time / FRAME_SECONDS), len(heard) - 1)
        span = heard.sounding[first : max(round(limit / FRAME_SECONDS), first + 1)]
        columns = [entry.column + pitch - note.pitch for pitch in (note.pitch, *note.ornament)]
        sounding = (
            span.take(columns, axis=1, mode="clip").max(axis=1) if note.ornament else span[:, columns[0]]
        )
        opening = sounding[: max(round(0.6 * (written - entry.time) / FRAME_SECONDS), 12)]
        entry.presence = int(opening.max()) / 255
        end = written
        if entry.presence * 255 > _SOUNDS:
            gains = sounding.astype(float) - _SOUNDS
            last = int(np.cumsum(gains).argmax())
            end = limit
            if last + 1 < len(gains) and gains[last] > gains[last + 1]:
                crossing = min(max(float(gains[last] / (gains[last] - gains[last + 1])), 0), 1)
                end = (first + last + crossing) * FRAME_SECONDS - _FADING
        entry.end = max(min(end, limit, len(heard) * FRAME_SECONDS), entry.time + _SHORTEST)
        struck_again[entry.column] = entry.time


def take_voice(entries: list[Entry], take: SoundTake) -> None:
    """Give each played note the times that `--refine voice` finds. A unison of two parts is one note."""
    played = [entry for entry in entries if entry.played and not entry.note.grace]
    line = sorted({entry.visit: entry for entry in played}.values(), key=lambda entry: entry.time)
    found = refine_voice([Placed(e.note, e.time, e.end, e.heard_as) for e in line], take)
    by_visit = {entry.visit: sung for entry, sung in zip(line, found, strict=True)}
    for entry in played:
        sung = by_visit[entry.visit]
        entry.time, entry.end, entry.sung = sung.time, sung.end, sung[2:]


def take_keys(entries: list[Entry], take: KeyTake) -> None:
    """Give each note the very times and velocity of its key."""
    keys: dict[int, list[Key]] = defaultdict(list)
    for key in take.keys:
        keys[key.pitch].append(key)
    for entry in entries:
        near = keys[entry.heard_as]
        index = bisect_left(near, entry.time - 1.5 * FRAME_SECONDS, key=lambda key: key.start)
        if index < len(near) and near[index].start < entry.time + 1.5 * FRAME_SECONDS:
            entry.time, end, _, entry.velocity = near[index]
            entry.end = entry.end if entry.note.restruck or entry.note.ornament else end
