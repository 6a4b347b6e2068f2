"""Where the player stopped or went back, the tempo of each bar, and how even it was."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from follower.alignment.notes import Entry
from follower.alignment.onset_likelihoods import Doubles
from follower.alignment.result import Alignment
from follower.practice.report import SLACK, BarPass, Gap, Stop
from follower.score.model import Score, Span

SURE = 0.5  # confidence of a chord
_LEARNT = 0.4  # the same for a profile, where an error accuses nobody
_AROUND = 6  # gaps on each side that give the tempo at a gap
_STOP_RATIO, _STOP_SECONDS = 1.7, 0.6  # a stop is so many times the expected length, and so much longer
_HELD, _HELD_SECONDS = 1.3, 0.3  # the same for a fermata that the score may not show
_BREATH, _AFTER_FERMATA = 0.4, 1.3  # seconds of silence that a singer or wind player may take
_LONG_REST = 4.0  # quarters of rest, which nobody counts out alone
_MOST_UNSURE = 2  # chords in a row around a stop: a wrong or missed note has no sure time
_NEAR_JUMP = 4  # chords on each side of a jump, most of which must be sure
_ONSET_ERROR, _KEY_ERROR = 0.04, 0.015  # seconds by which two lengths may differ from measuring alone
_CLEAR_ATTACK = 0.15  # strength at which an onset is that exact
_LEAST_PAIRS = 3
_UNEVEN = 0.2  # share by which neighbours differ


class Step(NamedTuple):
    """From one chord to the next on the page."""

    time: float
    quarter: float
    until: float
    seconds: float
    written: float  # seconds at the marked tempo
    expected: float  # seconds at the player's tempo around here
    starts_sure: bool
    ends_sure: bool
    is_sharp: bool  # both onsets are clear attacks, with no grace note or arpeggio
    is_free: bool  # the score leaves its length to the player
    is_loose: bool  # the score asks for a change of tempo
    silence: float  # seconds at its end in which nothing sounds

    @property
    def keeps_time(self) -> bool:
        """Whether it says something of the tempo: a stop or an unmarked fermata does not."""
        is_held = self.seconds > max(_HELD * self.expected, self.expected + _HELD_SECONDS)
        return self.starts_sure and self.ends_sure and not self.is_free and not is_held


def steps_of(alignment: Alignment) -> list[Step]:
    score, path = alignment.score, alignment.path
    chords: dict[int, list[Entry]] = defaultdict(list)
    for entry in alignment.entries:
        chords[entry.visit].append(entry)
    sharp = [
        max(e.strength for e in chord) > _CLEAR_ATTACK
        and not any(e.note.grace or e.note.spread or e.note.ornament for e in chord)
        for chord in chords.values()
    ]
    ends = np.maximum.accumulate([max(entry.end for entry in chord) for chord in chords.values()]).tolist()
    breaks = (*score.fermatas, *score.free, *_long_rests(alignment))
    breaks += tuple(Span(movement.quarter, movement.quarter) for movement in score.movements)
    written = np.diff(score.seconds_at([chord.quarter for chord in path])).tolist()
    steps = [
        Step(
            chord.time,
            chord.quarter,
            after.quarter,
            after.time - chord.time,
            written[visit],
            0.0,
            chord.confidence > SURE,
            after.confidence > SURE,
            sharp[visit] and sharp[visit + 1],
            _touches(breaks, chord.quarter, after.quarter),
            _touches(score.loose, chord.quarter, after.quarter),
            max(after.time - ends[visit], 0),
        )
        for visit, (chord, after) in enumerate(pairwise(path))
        if chords[visit][0].line == chords[visit + 1][0].line
        and after.time > chord.time
        and written[visit] > 0
    ]
    paces = np.array([step.seconds / step.written for step in steps])
    return [step._replace(expected=step.written * _pace_at(paces, i)) for i, step in enumerate(steps)]


def _pace_at(paces: Doubles, index: int) -> float:
    """The slower of the paces before and after, so that a change of tempo is no stop."""
    sides = paces[max(index - _AROUND, 0) : index], paces[index + 1 : index + 1 + _AROUND]
    whole = [side for side in sides if len(side) >= _AROUND / 2] or [paces]
    return max(float(np.median(side)) for side in whole)


def _touches(spans: Sequence[Span], quarter: float, until: float) -> bool:
    """A span of no length belongs to the step that ends at it."""
    return any(quarter < s.end - SLACK and (s.start < until - SLACK or s.end < until + SLACK) for s in spans)


def _long_rests(alignment: Alignment) -> Iterator[Span]:
    reached = np.inf
    for start, end in sorted({(e.note.quarter, e.note.quarter + e.note.length) for e in alignment.entries}):
        if start - reached >= _LONG_REST:
            yield Span(reached, start)
        reached = end if reached == np.inf else max(reached, end)


def stops_of(alignment: Alignment, steps: Sequence[Step], *, sustains: bool) -> list[Stop]:
    """An instrument that `sustains` has stopped only where it falls silent."""
    last = alignment.score.notes[-1].quarter  # anyone may wait before the final chord
    stops = list(_jumps(alignment))
    for stretch in _between_sure_chords(steps):
        step = max(stretch, key=lambda step: step.seconds - step.expected)
        lost = sum(one.seconds - one.expected for one in stretch)
        is_long = lost > max((_STOP_RATIO - 1) * step.expected, _STOP_SECONDS)
        is_allowed = any(one.is_free or one.is_loose for one in stretch) or step.until > last - SLACK
        breath = _BREATH if step.seconds - step.silence < _HELD * step.expected else _AFTER_FERMATA
        if is_long and not is_allowed and (not sustains or sum(one.silence for one in stretch) > breath):
            stops.append(
                Stop(round(step.time + step.expected, 3), step.until, "stop", round(lost, 2), step.until)
            )
    return sorted(stops)


def _between_sure_chords(steps: Sequence[Step]) -> Iterator[list[Step]]:
    stretch: list[Step] = []
    for step in steps:
        goes_on = stretch and abs(stretch[-1].time + stretch[-1].seconds - step.time) < SLACK
        stretch = [step] if step.starts_sure else [*stretch, step] if goes_on else []
        if step.ends_sure and 0 < len(stretch) <= _MOST_UNSURE + 1:
            yield stretch


def _jumps(alignment: Alignment) -> Iterator[Stop]:
    confidences: dict[int, dict[int, float]] = defaultdict(dict)
    for entry in alignment.entries:
        confidences[entry.line][entry.visit] = alignment.path[entry.visit].confidence
    staves = {(entry.note.part, entry.note.staff) for entry in alignment.entries}
    score = alignment.score
    onsets = np.unique([note.quarter for note in score.notes if (note.part, note.staff) in staves])
    endings = [onsets[-1], *(onsets[onsets < m.quarter - SLACK].max(initial=-1) for m in score.movements)]
    for index, (before, line) in enumerate(pairwise(alignment.lines)):
        left, entered = list(confidences[index].items()), list(confidences[index + 1].values())
        if line.is_written or not left or not entered:
            continue
        has_finished = np.isclose(endings, alignment.path[left[-1][0]].quarter).any()
        sure = min(np.median([c for _, c in left[-_NEAR_JUMP:]]), np.median(entered[:_NEAR_JUMP])) > SURE
        origin, target = before.quarters[-1], line.quarters[0]
        is_over_notes = np.any((onsets > origin - SLACK) & (onsets < target - SLACK))
        if sure and not has_finished and (target < origin - SLACK or is_over_notes):
            # It is marked at the last chord played: the next may be in a bar that they never began.
            place, seconds = alignment.path[left[-1][0]].quarter, max(line.times[0] - before.times[-1], 0)
            kind = "back" if target < origin else "skip"
            yield Stop(round(before.times[-1], 3), place, kind, round(seconds, 2), target)  # type: ignore[arg-type]


def passes_of(alignment: Alignment) -> list[BarPass]:
    score, passes = alignment.score, []
    for line in alignment.lines:
        first, last = line.quarters[0], line.quarters[-1]
        for bar in score.bars[score.bar_index(first) : score.bar_index(max(last - 0.01, first)) + 1]:
            start, end = max(bar.quarter, first), min(bar.quarter + bar.length, last)
            times = round(line.time_at(start), 3), round(line.time_at(end), 3)
            passes.append(BarPass(bar.quarter, *times, round((end - start) / max(bar.length, SLACK), 2)))
    return passes


def by_bar(score: Score, steps: Sequence[Step]) -> dict[int, list[Step]]:
    """The steps that begin in each bar, by its index."""
    bars = defaultdict(list)
    for step in steps:
        bars[score.bar_index(step.quarter)].append(step)
    return bars


def tempo_of(steps: Sequence[Step]) -> tuple[float, float] | None:
    """Quarters per minute, and that over the marked tempo; None if most of the steps keep no time."""
    timed = [step for step in steps if step.keeps_time]
    if not timed or 2 * len(timed) < len(steps):
        return None
    seconds = sum(step.seconds for step in timed)
    return 60 * sum(s.until - s.quarter for s in timed) / seconds, sum(s.written for s in timed) / seconds


def unevenness_of(score: Score, steps: Sequence[Step], *, exact: bool) -> tuple[float | None, bool]:
    """The median share by which neighbours of equal written length differ, and whether it is surely much."""
    straight = min((swing.quarter for swing in score.swing if swing.ratio != 1), default=np.inf)
    pairs = np.array(
        [
            (a.seconds, b.seconds)
            for a, b in pairwise(steps)
            if abs(a.time + a.seconds - b.time) < SLACK and abs(a.written / b.written - 1) < 0.02
            if all(s.keeps_time and s.is_sharp and not s.is_loose and s.quarter < straight for s in (a, b))
        ]
    )
    if len(pairs) < _LEAST_PAIRS:
        return None, False
    differences, lengths = np.abs(pairs[:, 0] - pairs[:, 1]), pairs.mean(axis=1)
    surely = np.median((differences - (_KEY_ERROR if exact else _ONSET_ERROR)) / lengths)
    return round(float(np.median(differences / lengths)), 3), bool(surely > _UNEVEN)


def gaps_of(alignment: Alignment) -> list[Gap]:
    """From each chord to the next on the page, where both are sure enough to learn from."""
    lines = {entry.visit: entry.line for entry in alignment.entries}
    return [
        Gap(chord.quarter, after.quarter, round(after.time - chord.time, 4), max(after.tempo, 1))
        for visit, (chord, after) in enumerate(pairwise(alignment.path))
        if min(chord.confidence, after.confidence) > _LEARNT
        if lines[visit] == lines[visit + 1] and after.time > chord.time + 0.005
    ]
