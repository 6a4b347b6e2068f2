"""Scores that disagree with what was played, as real ones do. One take can be met with many of them."""

from dataclasses import replace

import numpy as np
import scipy.signal
from numpy.random import Generator

from follower.score.model import Span, WrittenNote
from training.music import between
from training.player.performing import DIFFERS, PLAYS, RESTS
from training.player.takes import FRAMES, Take, with_notes

Notes = list[WrittenNote]


def rubato(rng: Generator, count: int, is_transcribed: bool = False) -> np.ndarray:
    """Log lengths for so many chords, by which a score is mistaken about how they were played."""
    freedom = rng.choice([0.5, 1, 1.5] if is_transcribed else [0, 0, 0.3, 1, 1.5])
    swaying = scipy.signal.lfilter([1], [1, -0.95], rng.standard_t(3, count))
    held = rng.exponential(0.6, count) * (rng.random(count) < 0.06 * freedom)
    for end in np.flatnonzero(rng.random(count) < 0.012 * freedom):  # a ritardando, and then a tempo
        slowing = held[max(end - rng.integers(2, 9), 0) : end]
        slowing += np.linspace(0.1, rng.uniform(0.3, 1), len(slowing))
    return freedom * (0.03 * (swaying - swaying[:20].mean()) + 0.06 * rng.normal(size=count)) - held


def _misprinted(rng: Generator, notes: Notes, share: float) -> Notes:
    """This share of the notes is missing, another pitch, doubled, or followed by one that nobody plays."""
    out = []
    faults, steps = rng.integers(5, size=len(notes)), rng.choice([-12, -5, -2, -1, 1, 2, 4, 12], len(notes))
    for note, is_faulty, fault, step in zip(
        notes, rng.random(len(notes)) < share, faults, steps, strict=True
    ):
        if not is_faulty or note.grace:
            out.append(note)
        elif fault > 1:
            other = replace(note, pitch=note.pitch + int(step))
            later = replace(other, quarter=note.quarter + note.length / 2, length=note.length / 2)
            out += ([other], [note, other], [note, later])[fault - 2]
    return out


def misprinted(rng: Generator, take: Take) -> Take:
    """With a score against which the player makes a mistake every few seconds."""
    notes = _misprinted(rng, list(take.score.notes), between(rng, 0.02, 0.08))
    return with_notes(take, sorted(notes, key=lambda note: note.quarter))


def _in_another_octave(rng: Generator, take: Take) -> Take:
    """With a score from which one hand or singer, or everyone, departs by an octave, for good or a while."""
    parts, played = sorted({note.part for note in take.score.notes}), take.truth["low"].clip(0)
    moved = [parts[:1], parts[1:] or parts, parts][rng.choice(3, p=[0.5, 0.2, 0.3])]
    start, octave = rng.choice([0, 0, rng.choice(played)]), int(rng.choice([-12, 12]))
    end = start + between(rng, 3, 30) if moved == parts or rng.random() < 0.3 else np.inf
    notes = [
        replace(note, pitch=note.pitch + octave)
        if note.part in moved and start <= note.quarter < end
        else note
        for note in take.score.notes
    ]
    truth = take.truth.copy()
    truth["part"] = -1
    return replace(take, score=replace(take.score, notes=tuple(notes)), truth=truth)


def _transcribed(rng: Generator, take: Take) -> Take:
    """With a score as `transcribe` makes it: notes are missed, come late or twice, and partials are added."""
    notes, usual = [], between(rng, 0.015, 0.2)
    passages = np.exp(rng.normal(-0.3, 0.8, int(take.score.length / 6) + 1))  # a soft one is heard worse
    second = take.score.tempi[0].bpm / 60  # in quarters
    for note in (note for note in take.score.notes if not note.grace):
        share = min(usual * passages[int(note.quarter / 6)], 0.25)
        note, fault = WrittenNote(note.quarter, note.length, note.pitch, 1), int(rng.random() / share)
        late = replace(note, quarter=note.quarter + min(rng.uniform(0.06, 0.2) * second, note.length / 2))
        again = replace(note, quarter=note.quarter + note.length * rng.uniform(0.2, 0.8))
        partial = replace(note, pitch=note.pitch + int(rng.choice([12, 12, 19, -12, 1, -1])))
        faults = [], [late], [note, again] if note.length > second / 3 else [note], [note, partial]
        notes += faults[fault] if fault < len(faults) else [note]
    score = replace(take.score, parts=take.score.parts[:1], fermatas=(), free=(), is_transcribed=True)
    take = with_notes(replace(take, score=score), sorted(notes, key=lambda note: note.quarter))
    take.truth["doing"][take.truth["doing"] == PLAYS] = DIFFERS
    return take


def _spliced(rng: Generator, take: Take) -> Take:
    """With a jump that has no pause before it, as after a slip of memory or at a cut."""
    onsets = np.flatnonzero((take.truth["doing"] == PLAYS) & (take.truth["time"] < FRAMES / 100 - 6))
    if len(onsets) < 10:
        return take
    leaves, lands = rng.choice(onsets[4:]), rng.choice(onsets)
    end, start = (max(round(100 * take.truth["time"][row]) - 2, 0) for row in (leaves, lands))
    after, later = take.truth[lands:].copy(), (end - start) / 100
    after["time"] += later
    after["begins"][0] = 1
    keys = [replace(key, end=min(key.end, end / 100)) for key in take.keys if key.start < end / 100]
    moved = (key for key in take.keys if key.start >= start / 100)
    keys += [replace(key, start=key.start + later, end=key.end + later) for key in moved]
    heard = None if take.heard is None else np.r_[take.heard[:end], take.heard[start:]][:FRAMES]
    return replace(take, truth=np.r_[take.truth[:leaves], after], keys=keys, heard=heard)


def edited(rng: Generator, take: Take) -> Take:
    take = _spliced(rng, take) if rng.random() < 0.07 else take
    if not take.truth["part"].any() and rng.random() < 0.16:
        return _transcribed(rng, take)
    if rng.random() < 0.35:
        return take
    notes, played = list(take.score.notes), take.truth["low"].clip(0)
    if rng.random() < 0.2:
        notes = _misprinted(rng, notes, between(rng, 0.01, 0.15))
    for _ in range(rng.integers(1, 5) * (rng.random() < 0.3)):  # an ornament, or a passage that is botched
        start, length = rng.choice(played), between(rng, 0.5, 3)
        inside = [note for note in notes if start <= note.quarter < start + length]
        notes = [note for note in notes if not start <= note.quarter < start + length] + _misprinted(
            rng, inside, 0.8
        )
    parts = sorted({note.part for note in notes})
    if len(parts) > 1 and not take.truth["part"].any() and rng.random() < 0.06:  # a reduction has fewer notes
        notes = [note for note in notes if note.part == parts[0] or note.quarter % 1 == 0]
    if len(parts) > 1 and not take.truth["part"].any() and rng.random() < 0.12:  # only one's own part
        own = rng.choice(parts)
        notes = [note for note in notes if note.part == own]
    if rng.random() < 0.08:  # a cadenza, which may be written out or not
        start = rng.choice(played)
        span, is_written = Span(start, start + between(rng, 2, 16)), rng.random() < 0.3
        notes = [note for note in notes if is_written or not span.start < note.quarter < span.end]
        take = replace(take, score=replace(take.score, free=(span,)))
    changed = [note.quarter for note in set(notes) ^ set(take.score.notes)]
    is_changed = np.isin(take.truth["low"], changed) & (take.truth["doing"] == PLAYS)
    take = with_notes(take, sorted(notes, key=lambda note: note.quarter))
    take.truth["doing"][is_changed] = DIFFERS
    take = _in_another_octave(rng, take) if not take.shift and rng.random() < 0.12 else take
    return _muffled(rng, take) if take.heard is not None and rng.random() < 0.04 else take


def _muffled(rng: Generator, take: Take) -> Take:
    """With a few seconds that are not heard, as when a microphone fails."""
    assert take.heard is not None
    heard = take.heard.copy()
    first, truth = rng.integers(len(heard) * 3 // 4), take.truth.copy()
    lost = heard[first:][: rng.integers(80, 600)]
    lost[:], lost[..., 0] = 0, 255
    start, end = np.searchsorted(100 * truth["time"], [first, first + len(lost)])
    unheard = truth[max(start - 1, 0) : end]
    unheard["low"], unheard["doing"] = unheard["low"].min(), RESTS
    return replace(take, heard=heard, truth=truth)
