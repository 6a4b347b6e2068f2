"""From an aligned take to its report. Only what is sure is held against the player."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from follower.alignment.notes import Entry
from follower.alignment.result import Alignment
from follower.alignment.takes import KeyTake
from follower.practice import dynamics, intonation, slips, timing
from follower.practice.passages import weak_passages
from follower.practice.report import BarPass, PlayedBar, PlayedNote, Report, bar_index
from follower.practice.sounds import Sound, freely_tuned, sounds_of
from follower.score.model import Score
from follower.score.solo import find_solo, within

_JUDGED_SECONDS, _JUDGED_OWN = 0.2, 0.85  # a shorter note, or one more covered by others, is only measured
_OTHER_KEY = 80.0  # cents from the given tuning, beyond which the take is transposed and not out of tune
_STILL_THE_NOTE = 65.0  # cents within which a note is out of tune and not wrong
_OFF_PACE = math.log(1.25)  # of a bar's tempo over the take's


def assess(alignment: Alignment, *, tuning: float | None = None, transpose: int | None = None) -> Report:
    """`tuning` and `transpose` are those that the take was aligned with, if any."""
    score, is_keys = alignment.score, isinstance(alignment.source, KeyTake)
    resting = slips.resting(alignment)
    entries = sorted(
        (e for e in alignment.entries if e.played and id(e) not in resting), key=lambda e: e.time
    )
    accused = [(m, e) for m, e in slips.accused(alignment) if m.kind != "skipped" or id(e) not in resting]
    wrong = {id(entry): m.pitch - entry.note.pitch for m, entry in accused if m.kind == "wrong"}

    # The alignment counts a shift of one semitone as tuning, as at A = 415 Hz.
    semitones = round(float(np.median([e.heard_as - e.note.pitch for e in alignment.entries])))
    shift = semitones - (transpose or 0)
    shift *= abs(shift) <= 1 and not is_keys
    rough = 1200 * math.log2((alignment.tuning or 440) / 440) - 100 * shift
    sounds = sounds_of(alignment, entries, [e.heard_as + wrong.get(id(e), 0) for e in entries], rough)
    for index, (entry, sound) in enumerate(zip(entries, sounds, strict=True)):
        if id(entry) in wrong and sound.cents is not None:
            cents = sound.cents + 100 * wrong[id(entry)]
            is_the_note = abs(cents - rough) < _STILL_THE_NOTE
            sounds[index] = sound._replace(cents=cents) if is_the_note else Sound(sound.level)
            if is_the_note:
                accused = [(m, e) for m, e in accused if e is not entry or m.kind != "wrong"]
    heard = _tuning_cents(entries, sounds, rough) + 100 * shift
    reference = heard if tuning is None else 1200 * math.log2(tuning / 440)
    other_key = round((heard - reference) / 100) if abs(heard - reference) > _OTHER_KEY else 0

    free = freely_tuned(score, entries, sounds)
    zero = reference + 100 * (other_key - shift)
    notes = [
        _note(score, e, sound, zero, e.note.part in free) for e, sound in zip(entries, sounds, strict=True)
    ]
    parts, tendencies = [], []
    for part in sorted(free):
        judged = [
            (n, s) for n, s in zip(notes, sounds, strict=True) if n.part == part and n.in_tune is not None
        ]
        own = [note for note, _ in judged]
        parts.append(intonation.intonation_of(part, own, sum(sound.is_long for _, sound in judged)))
        tendencies += intonation.tendencies_of(own)

    steps, passes, levels = timing.steps_of(alignment), timing.passes_of(alignment), [s.level for s in sounds]
    bars = tuple(_bars(alignment, steps, passes, dynamics.bar_levels(score, entries, levels)))
    tempi = [bar.tempo for bar in bars if bar.tempo]
    sustains = bool(entries) and free == {entry.note.part for entry in entries}
    report = Report(
        take=alignment.take.name,
        recorded=round(alignment.take.stat().st_mtime, 3),
        seconds=alignment.seconds,
        parts=_who(score, alignment.entries),
        transpose=semitones - shift + other_key,
        tuning=None if is_keys else _hertz(reference),
        heard_tuning=None if is_keys else _hertz(heard - 100 * other_key),
        tempo=round(float(np.median(tempi)), 1) if tempi else None,
        unevenness=timing.unevenness_of(score, steps, exact=is_keys)[0],
        notes=tuple(notes),
        mistakes=tuple(slips.sure_slips(alignment, accused)),
        stops=tuple(timing.stops_of(alignment, steps, sustains=sustains)),
        passes=tuple(passes),
        bars=bars,
        contrasts=tuple(dynamics.contrasts_of(score, entries, levels)),
        intonation=tuple(filter(None, parts)),
        tendencies=tuple(tendencies),
        passages=(),
        gaps=tuple(timing.gaps_of(alignment)),
    )
    return replace(report, passages=tuple(weak_passages(score, report)))


def _hertz(cents: float) -> float:
    return round(440 * 2 ** (cents / 1200), 2)


def _tuning_cents(entries: Sequence[Entry], sounds: Sequence[Sound], rough: float) -> float:
    """The median of the notes above A = 440 Hz."""
    pairs = zip(entries, sounds, strict=True)
    cents = [sound.cents for entry, sound in pairs if sound.cents is not None and not entry.note.grace]
    return float(np.median(cents)) if cents else rough


def _who(score: Score, entries: Sequence[Entry]) -> str:
    """The fewest hands or parts that hold every note."""
    parts = sorted({entry.note.part for entry in entries})
    staves = {(entry.note.part, entry.note.staff) for entry in entries}
    holding = [solo for solo in within(score, find_solo(score, parts)) if staves <= solo.staves]
    hands = [solo for solo in within(score, find_solo(score)) if staves <= solo.staves]
    return min([*hands, *holding], key=lambda solo: len(solo.staves)).name


def _note(score: Score, entry: Entry, sound: Sound, zero: float, is_free: bool) -> PlayedNote:
    """`zero` is the cents of a sound that is in tune."""
    note = entry.note
    bar, beat = score.bar_and_beat(note.quarter)
    cents = None if sound.cents is None else round(sound.cents - zero, 1) + 0.0
    rate, width = (round(value, 1) for value in sound.vibrato) if sound.vibrato and is_free else (None, None)
    is_judged = is_free and entry.end - entry.time >= _JUDGED_SECONDS and sound.own >= _JUDGED_OWN
    return PlayedNote(
        *(round(entry.time, 4), note.quarter, bar, round(beat, 4), note.pitch, note.part),
        *(round(entry.end, 4), round(entry.confidence, 3), note.grace),
        cents=cents,
        level=round(sound.level, 1),
        vibrato_rate=rate,
        vibrato_width=width,
        in_tune=intonation.is_in_tune(cents, width) if cents is not None and is_judged else None,
    )


def _bars(
    alignment: Alignment, steps: Sequence[timing.Step], passes: Sequence[BarPass], levels: dict[int, float]
) -> Iterator[PlayedBar]:
    score, is_keys = alignment.score, isinstance(alignment.source, KeyTake)
    confidences = defaultdict(list)
    for chord in alignment.path:
        confidences[bar_index(score, chord.quarter)].append(chord.confidence)
    within_bar = timing.by_bar(score, steps)
    tempi = {index: tempo for index, own in within_bar.items() if (tempo := timing.tempo_of(own))}
    # Players seldom keep the written ratio of two tempi, so each section has its own speed.
    speeds = defaultdict(list)
    for index, (_, speed) in tempi.items():
        speeds[_section(score, index)].append(speed)
    usual = {section: float(np.median(values)) for section, values in speeds.items()}
    for index in sorted({bar_index(score, one.quarter) for one in passes}):
        own, tempo = within_bar.get(index, []), tempi.get(index)
        sure = bool(np.median(confidences.get(index, [1.0])) > timing.SURE)
        pace: Literal["slow", "fast"] | None = None
        is_closing = score.bars[min(index + 2, len(score.bars) - 1)].quarter >= score.bars[-1].quarter
        if sure and tempo and len(own) > 1 and not any(step.is_loose or step.is_free for step in own):
            change = math.log(tempo[1] / usual[_section(score, index)])
            pace = (
                "fast" if change > _OFF_PACE else "slow" if change < -_OFF_PACE and not is_closing else None
            )
        unevenness, uneven = timing.unevenness_of(score, own, exact=is_keys)
        bpm = round(tempo[0], 1) if tempo and sure else None
        yield PlayedBar(
            score.bars[index].quarter, sure, bpm, pace, unevenness, uneven and sure, levels.get(index)
        )


def _section(score: Score, index: int) -> tuple[int, int]:
    """The movement of a bar, and how many tempo marks lie before it. A MIDI file's tempi are no marks."""
    quarter = score.bars[index].quarter
    marks = 0 if score.format == "MIDI" else sum(tempo.quarter <= quarter for tempo in score.tempi)
    return score.movement_at(quarter), marks
