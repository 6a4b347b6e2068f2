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
from follower.practice import dynamics, intonation, mistakes, timing
from follower.practice.passages import weak_passages
from follower.practice.report import BarPass, PlayedBar, PlayedNote, Report, ReportedMistake
from follower.practice.sounds import Sound, freely_tuned, sounds_of
from follower.score.model import Score
from follower.score.solo import find_solo, within

_JUDGED_SECONDS = 0.15  # the pitch of a shorter note is hardly heard, so it is only measured
_OTHER_KEY = 80.0  # cents from the given tuning, beyond which the take is transposed and not out of tune
_CLOSING_BARS = 2  # in which anyone may slow down
_OFF_PACE = math.log(1.25)  # of a bar's tempo over the take's


def assess(alignment: Alignment, *, tuning: float | None = None, transpose: int | None = None) -> Report:
    """`tuning` and `transpose` are those that the take was aligned with, if any."""
    score, is_keys = alignment.score, isinstance(alignment.source, KeyTake)
    # The alignment counts a shift of one semitone as tuning, as at A = 415 Hz.
    semitones = round(float(np.median([e.heard_as - e.note.pitch for e in alignment.entries])))
    shift = semitones - (transpose or 0)
    shift *= abs(shift) <= 1 and not is_keys
    rough = 1200 * math.log2((alignment.tuning or 440) / 440) - 100 * shift
    entries, sounds, mistakes = _heard(alignment, rough)
    heard = _tuning_cents(entries, sounds, rough) + 100 * shift
    reference = heard if tuning is None else 1200 * math.log2(tuning / 440)
    other_key = round((heard - reference) / 100) if abs(heard - reference) > _OTHER_KEY and not is_keys else 0

    free, zero = freely_tuned(score, entries, sounds), reference + 100 * (other_key - shift)
    notes = [_note(score, e, s, zero, e.note.part in free) for e, s in zip(entries, sounds, strict=True)]
    parts, tendencies = [], []
    for part in sorted(free):
        sure = [(n, s) for n, s in zip(notes, sounds, strict=True) if n.part == part and s.is_sure]
        own = [note for note, _ in sure if note.cents is not None]
        parts.append(intonation.intonation_of(part, own, sum(sound.is_long for _, sound in sure)))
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
        mistakes=mistakes,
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


def _heard(
    alignment: Alignment, cents: float
) -> tuple[list[Entry], list[Sound], tuple[ReportedMistake, ...]]:
    """The played notes in order of time, their sounds, and the sure mistakes. `cents` is about the tuning."""
    entries, suspects = alignment.entries, mistakes.suspects_of(alignment)
    pitches, resting = mistakes.played_pitches(alignment, suspects), mistakes.resting(alignment, suspects)
    order = sorted(range(len(entries)), key=lambda index: entries[index].time)
    measured = sounds_of(alignment, [entries[i] for i in order], [pitches[i] for i in order], cents)
    sounds = [sound for _, sound in sorted(zip(order, measured, strict=True))]
    suspects = mistakes.with_neighbours(alignment, suspects, sounds, cents)
    sounds = [
        mistakes.against_the_score(s, pitches[i] - entries[i].heard_as, cents) for i, s in enumerate(sounds)
    ]
    suspects = [one for one in suspects if one.mistake.kind != "skipped" or one.entry not in resting]
    played = [i for i in order if entries[i].played and (i not in resting or sounds[i].is_sure)]
    sure = tuple(mistakes.sure_mistakes(alignment, suspects, sounds))
    return [entries[i] for i in played], [sounds[i] for i in played], sure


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
    solos = *within(score, find_solo(score)), find_solo(score, parts)
    return min((solo for solo in solos if staves <= solo.staves), key=lambda solo: len(solo.staves)).name


def _note(score: Score, entry: Entry, sound: Sound, zero: float, is_free: bool) -> PlayedNote:
    """`zero` is the cents of a sound that is in tune."""
    note = entry.note
    bar, beat = score.bar_and_beat(note.quarter)
    cents = None if sound.cents is None else round(sound.cents - zero, 1) + 0.0
    rate, width = (round(value, 1) for value in sound.vibrato) if sound.vibrato and is_free else (None, None)
    is_judged = is_free and entry.end - entry.time >= _JUDGED_SECONDS and sound.is_sure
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
        confidences[score.bar_index(chord.quarter)].append(chord.confidence)
    within_bar = timing.by_bar(score, steps)
    tempi = {index: tempo for index, own in within_bar.items() if (tempo := timing.tempo_of(own))}
    # Players seldom keep the written ratio of two tempi, so each section has its own speed.
    speeds = defaultdict(list)
    for index, (_, speed) in tempi.items():
        speeds[_section(score, index)].append(speed)
    usual = {section: float(np.median(values)) for section, values in speeds.items()}
    for index in sorted({score.bar_index(one.quarter) for one in passes}):
        own, tempo = within_bar.get(index, []), tempi.get(index)
        sure = bool(np.median(confidences.get(index, [1.0])) > timing.SURE)
        pace = _pace(own, usual[_section(score, index)]) if sure and tempo else None
        if pace == "slow" and index >= len(score.bars) - _CLOSING_BARS:
            pace = None
        unevenness, uneven = timing.unevenness_of(score, own, exact=is_keys)
        bpm = round(tempo[0], 1) if tempo and sure else None
        yield PlayedBar(
            score.bars[index].quarter, sure, bpm, pace, unevenness, uneven and sure, levels.get(index)
        )


def _pace(steps: Sequence[timing.Step], usual: float) -> Literal["slow", "fast"] | None:
    """Whether most of a bar is off the `usual` speed. One held note does not make it slow."""
    changes = [math.log(step.written / step.seconds / usual) for step in steps if step.keeps_time]
    if len(changes) < 2 or any(step.is_loose or step.is_free for step in steps):
        return None
    low, high = np.percentile(changes, (40, 60))
    return "fast" if low > _OFF_PACE else "slow" if high < -_OFF_PACE else None


def _section(score: Score, index: int) -> tuple[int, int]:
    """The movement of a bar, and how many tempo marks lie before it. A MIDI file's tempi are no marks."""
    quarter = score.bars[index].quarter
    marks = 0 if score.format == "MIDI" else sum(tempo.quarter <= quarter for tempo in score.tempi)
    return score.movement_at(quarter), marks
