"""Generated players: the keys that they play from a score, and where they truly are meanwhile."""

import math
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
from numpy.random import Generator

from follower.score.model import Score, WrittenNote
from follower.score.route import Route
from training.music import Key, between

SECONDS = 45
_OPENING_BARS = 5  # whoever would start in these starts at the beginning
HABITS = ("concert", "rehearsal", "pupil")
# The player plays the written chord; a wrong one; nothing; something else; a chord that may be misprinted.
PLAYS, SLIPS, RESTS, STRAYS, DIFFERS = range(5)
TRUTH = np.dtype(
    [
        ("time", "f8"),  # from then until the next row's
        ("low", "f8"),  # the player is at this quarter or after it; -1 before the start
        ("high", "f8"),  # and before this one
        ("doing", "i4"),
        ("part", "i4"),  # who plays alone, or 0
        ("begins", "i4"),  # 1 at the first chord after a jump
    ]
)


@dataclass
class Performance:
    shift: int
    keys: dict[int, list[Key]] = field(default_factory=dict)  # by part
    truth: list[tuple[float, float, float, int, int, int]] = field(default_factory=list)
    stops: list[tuple[float, float]] = field(default_factory=list)


@dataclass(frozen=True)
class _Manner:
    """Spreads are of logarithms of time. The rest are chances for each chord, unless they say otherwise."""

    pace: float
    uneven: float
    drift: float
    broadening: float  # at the end of a phrase
    hesitating: float
    wrong: float
    correcting: float  # of a wrong note
    missing: float  # of a note
    skipping: float
    adding: float
    stopping: float  # per second
    looping: float  # of a stop: to the last start
    changing: float  # of a stop: to other hands


def _manner(rng: Generator, habit: str) -> _Manner:
    pupil = habit == "pupil"
    trouble = between(rng, 0.015, 0.12) if pupil else rng.choice([0, 0, 0.003, 0.01, 0.04])
    return _Manner(
        pace=rng.uniform(0, 1.25) if pupil else rng.normal(0.03, rng.choice([0.12, 0.12, 0.35])),
        uneven=between(rng, 0.06, 0.3) if pupil else between(rng, 0.02, 0.2),
        drift=between(rng, 0.02, 0.13),
        broadening=rng.choice([0, 0.15, 0.5]),
        hesitating=between(rng, 0.01, 0.15) if pupil else rng.choice([0, 0, 0.004, 0.015]),
        wrong=trouble,
        correcting=rng.choice([0.2, 0.6, 0.9]) if pupil else 0.0,
        missing=trouble * rng.uniform(0, 0.7) + rng.choice([0, 0.01]),
        skipping=trouble * rng.uniform(0, 0.2),
        adding=trouble * rng.uniform(0, 0.5) + rng.choice([0, 0, 0, 0.015]),
        stopping={"concert": 0, "rehearsal": 0.06, "pupil": rng.choice([0.01, 0.06, 0.2])}[habit],
        looping=rng.choice([0.1, 0.5, 0.85]) if pupil else 0.15,
        changing=rng.choice([0, 0, 0.3]) if pupil else 0.03,
    )


class _Player:
    def __init__(self, rng: Generator, score: Score, habit: str, part: int, shift: int) -> None:
        self.rng, self.score, self.habit, self.manner = rng, score, habit, _manner(rng, habit)
        self.done = Performance(shift)
        self.time, self.pace, self.begins = 0.0, self.manner.pace, 0
        self.spans = list(Route(score, rng.choice(["always", "always", "never"])).ahead(0.0))
        self.lines = {bar.quarter: index for index, bar in enumerate(score.bars)}
        self.touch = rng.choice([0.45, 0.75, 0.9, 1, 1, 1.08], len(score.parts) + 1)
        self.asynchrony, self.loudness = between(rng, 0.004, 0.03 if habit == "pupil" else 0.02), 0.0
        self._take(part)

    def _take(self, part: int) -> None:
        """Lay out this part's chords, or with 0 all parts', in the order of playing."""
        self.part, self.chords, self.along = part, [], []
        passed, notes = 0.0, [note for note in self.score.notes if part in (0, note.part)]
        for start, end in self.spans:
            inside = (note for note in notes if start - 1e-6 <= note.quarter < end - 1e-6)
            for quarter, chord in groupby(inside, lambda note: note.quarter):
                self.chords.append(list(chord))
                self.along.append(passed + float(np.diff(self.score.seconds_at([start, quarter]))[0]))
            passed += float(np.diff(self.score.seconds_at([start, end]))[0])
        self.along.append(passed)

    def play(self, start: float, midway: bool) -> Performance:
        rng, manner = self.rng, self.manner
        self.time = start
        index = begun = self._bar_before(int(rng.integers(len(self.chords)))) if midway else 0
        if self.chords[index][0].quarter < self.score.bars[:_OPENING_BARS][-1].quarter:
            index = begun = 0
        self.begins, since, limit = int(index > 0), 0, math.inf
        while self.time < SECONDS and index < len(self.chords):
            began, wrong = self.time, rng.random() < manner.wrong
            if since and rng.random() < manner.skipping:
                self.time += self._length(index) * (rng.random() < 0.5)
                index += 1
                continue
            corrects = wrong and rng.random() < manner.correcting
            self._strike(index, wrong, corrects)
            since += 1
            if corrects:
                self.time = began + between(rng, 0.2, 1.3)
                self._release(rng.uniform(0, 0.15))
                if rng.random() < 0.5:
                    back = self._bar_before(index) if rng.random() < 0.4 else index - rng.integers(1, 6)
                    index, self.begins = max(int(back), 0), 1
                continue
            index += 1
            if index >= limit or (since > 2 and rng.random() < manner.stopping * (self.time - began)):
                end, looping = index, rng.random() < manner.looping
                index = begun = self._stop(index, begun, looping)
                since, limit = 0, end if looping and index < end - 2 and rng.random() < 0.7 else math.inf
        self._say(self.time, RESTS)
        return self.done

    def _stop(self, index: int, begun: int, looping: bool) -> int:
        """Break off before this chord, and return the one to go on with."""
        rng, pupil = self.rng, self.habit == "pupil"
        gap = between(rng, 0.25, 3) if pupil else between(rng, 0.4, 7) * (rng.random() < 0.75)
        self._release(0)
        if gap:
            self._say(self.time, RESTS)
            self.done.stops.append((self.time, self.time + gap))
        self.time += gap
        where = rng.choice(5, p=[0.6, 0.07, 0.17, 0.12, 0.04] if pupil else [0.47, 0.2, 0.2, 0.05, 0.08])
        reach = between(rng, 1, 10 if pupil else 40)
        goal = self.along[index] + (-reach, 2 + reach, 0, -math.inf, 0)[where]
        goal = self.along[begun] if looping else rng.uniform(0, self.along[-1]) if where == 4 else goal
        self.begins = int(goal != self.along[index])
        if len(self.score.parts) > 1 and gap and rng.random() < self.manner.changing:
            parts = sorted({note.part for note in self.score.notes})
            self._take(int(rng.choice([0, *parts])))
        index = min(int(np.searchsorted(self.along, goal - 1e-6)), len(self.chords) - 1)
        self.pace += rng.normal(0, 0.12) * (gap > 0)
        return self._bar_before(index) if self.begins and not looping and rng.random() < 0.75 else index

    def _bar_before(self, index: int) -> int:
        every = self.rng.choice([1, 1, 2, 4])
        for earlier in range(index, max(index - 40, -1), -1):
            if self.lines.get(self.chords[earlier][0].quarter, -0.5) % every == 0:
                return earlier
        return index

    def _length(self, index: int) -> float:
        rng, manner, quarter = self.rng, self.manner, self.chords[index][0].quarter
        written = self.along[index + 1] - self.along[index]
        self.pace += manner.drift * math.sqrt(written) * rng.normal() + 0.08 * min(written, 4) * (
            manner.pace - self.pace
        )
        stretch = manner.uneven * rng.standard_t(5) * (0.3 / written) ** 0.2
        ahead = self.chords[min(index + 1, len(self.chords) - 1)][0].quarter
        if self.lines.get(ahead, -0.5) % 4 == 0:
            stretch += manner.broadening * rng.exponential()
        if any(span.start <= quarter < span.end for span in self.score.fermatas):
            stretch += rng.uniform(0.1, 1.1)
        if any(span.start <= quarter < span.end for span in self.score.free):
            stretch += rng.normal(0.2, 0.6)
        return max(written * math.exp(self.pace + min(stretch, 1.6)) + rng.normal(0, 0.009), 0.04)

    def _strike(self, index: int, wrong: bool, corrects: bool) -> None:
        rng, manner, notes, now = self.rng, self.manner, self.chords[index], self.time
        length, quarter = self._length(index), notes[0].quarter
        ahead = self.chords[index + 1][0].quarter if index + 1 < len(self.chords) else math.inf
        high = ahead if ahead > quarter else quarter + 0.01
        low = self.chords[index - 1][0].quarter if corrects and index else quarter
        self.done.truth.append(
            (now, min(low, quarter), high, SLIPS if wrong else PLAYS, self.part, self.begins)
        )
        self.begins, self.loudness = 0, 0.95 * self.loudness + rng.normal(0, 1.2)
        wait = between(rng, 0.15, 2.5) * (rng.random() < manner.hesitating)
        scale = length / (self.along[index + 1] - self.along[index])
        victim, holds = rng.integers(len(notes)) if wrong else -1, rng.random() < 0.6
        for number, note in enumerate(sorted(notes, key=lambda note: note.pitch)):
            if len(notes) > 1 and number != victim and rng.random() < manner.missing:
                continue
            written = float(np.diff(self.score.seconds_at([quarter, quarter + note.length]))[0])
            ends_now = quarter + note.length <= high + 1e-6
            lasts = written * (scale if ends_now else math.exp(self.pace)) * self.touch[note.part]
            if number == victim:
                slip = rng.choice([1, 2, 3, 4, 5, 12], p=[0.45, 0.38, 0.07, 0.05, 0.03, 0.02])
                note = replace(note, pitch=note.pitch + int(slip * rng.choice([-1, 1])))
            late = note.spread * number * rng.uniform(0.015, 0.05) + rng.normal(0, self.asynchrony) * (
                len(notes) > 1
            )
            self._sound(note, now + late, lasts * math.exp(rng.normal(0, 0.1)) + wait * holds)
        if rng.random() < manner.adding:
            note = notes[rng.integers(len(notes))]
            for count in range(rng.choice([1, 1, 2, 4])):
                extra = replace(note, pitch=note.pitch + int(rng.choice([-2, -1, 1, 2])), ornament=())
                self._sound(extra, now + rng.uniform(0, 0.8) * length + 0.07 * count, between(rng, 0.05, 0.2))
        self.time += length + wait
        if any(quarter < span.end <= ahead and span.start <= quarter for span in self.score.free):
            self._improvise(notes[0])

    def _improvise(self, note: WrittenNote) -> None:
        rng, pitch, step = self.rng, note.pitch, between(self.rng, 0.08, 0.35)
        for _ in range(rng.integers(25) * (rng.random() < 0.6)):
            pitch = int(np.clip(pitch + rng.integers(-3, 4), note.pitch - 12, note.pitch + 12))
            self._sound(WrittenNote(0, 1, pitch, note.part), self.time, step)
            self.time += step * math.exp(rng.normal(0, 0.2))

    def _sound(self, note: WrittenNote, start: float, lasts: float) -> None:
        rng, strokes = self.rng, [(start, max(lasts, 0.05), note.pitch)]
        if note.grace:
            strokes = [(start - rng.uniform(0.04, 0.12), 0.08, note.pitch)]
        elif note.ornament:
            step = rng.uniform(0.055, 0.11)
            count, first = max(int(lasts / step), 3) if note.restruck else 3, rng.integers(2) * note.restruck
            pair = (note.pitch, note.ornament[0])
            strokes = [(start + n * step, step, pair[(n + first) % 2]) for n in range(count)]
            strokes[-1] = (strokes[-1][0], max(start + lasts - strokes[-1][0], step), strokes[-1][2])
        for begin, length, pitch in strokes:
            decibels = self.loudness + rng.normal(0, 2) + 2.5 * (note.part == 1)
            if begin < SECONDS - 0.2 and 21 <= pitch + self.done.shift <= 108:
                key = Key(
                    max(begin, 0), min(begin + length, SECONDS - 0.01), pitch + self.done.shift, decibels
                )
                self.done.keys.setdefault(note.part, []).append(key)

    def _release(self, before: float) -> None:
        for keys in self.done.keys.values():
            keys[-24:] = [
                replace(k, end=max(min(k.end, self.time - before), k.start + 0.04)) for k in keys[-24:]
            ]

    def _say(self, time: float, doing: int) -> None:
        _, low, high, *_ = self.done.truth[-1]
        self.done.truth.append((time, low, high, doing, self.part, 0))


def perform(
    rng: Generator,
    score: Score,
    habit: str,
    *,
    start: float,
    part: int = 0,
    shift: int = 0,
    midway: bool = False,
) -> Performance:
    """Play from `start` seconds on: all parts or only `part`, `shift` semitones higher than written."""
    player = _Player(rng, score, habit, part, shift)
    player.done.truth.append((0.0, -1.0, -0.5, RESTS, part, 0))
    return player.play(start, midway)
