"""The passages of a take that most need work."""

from collections import Counter, defaultdict

import numpy as np

from follower.practice.report import Report, WeakPassage, name_of_bar
from follower.score.model import Score

_PASSAGES, _BARS = 3, 3  # and the most bars of each, beside the one that leads into it
# What each fault weighs, by how much it breaks the music, with its words for one and for several.
_FAULTS = {
    "back": (2.0, "went back", "went back {} times"),
    "stop": (2.0, "a stop", "{} stops"),
    "skip": (1.5, "skipped ahead", "skipped ahead {} times"),
    "wrong": (1.0, "a wrong note", "{} wrong notes"),
    "skipped": (1.0, "a missed note", "{} missed notes"),
    "extra": (0.5, "an extra note", "{} extra notes"),
    "tuning": (0.5, "a note out of tune", "{} notes out of tune"),
    "uneven": (1.0, "uneven", "uneven"),
    "slow": (0.3, "slower than the rest", "slower than the rest"),
    "fast": (0.3, "faster than the rest", "faster than the rest"),
}
_WORTH_A_LOOP = 1.0


def faults_by_bar(score: Score, report: Report) -> dict[int, Counter[str]]:
    """How often each kind of fault came in each bar, by the bar's index."""
    found: list[tuple[float, str]] = [(mistake.quarter, mistake.kind) for mistake in report.mistakes]
    found += [(stop.quarter, stop.kind) for stop in report.stops]
    found += [(note.quarter, "tuning") for note in report.notes if note.in_tune is False]
    found += [(bar.quarter, "uneven") for bar in report.bars if bar.uneven]
    found += [(bar.quarter, bar.pace) for bar in report.bars if bar.pace]
    bars: dict[int, Counter[str]] = defaultdict(Counter)
    for quarter, kind in found:
        bars[score.bar_index(quarter)][kind] += 1
    return dict(bars)


def in_words(faults: Counter[str]) -> str:
    return ", ".join(
        (one if faults[kind] == 1 else several).format(faults[kind])
        for kind, (_, one, several) in _FAULTS.items()
        if faults[kind]
    )


def weak_passages(score: Score, report: Report) -> list[WeakPassage]:
    """At most three that do not overlap, the worst first. A clean take has none."""
    faults, costs = faults_by_bar(score, report), np.zeros(len(score.bars))
    for index, kinds in faults.items():
        # One bar gone wholly wrong is one thing to mend, so further faults of a kind count for less.
        costs[index] = sum(_FAULTS[kind][0] * np.sqrt(count) for kind, count in kinds.items())
    taken, passages = np.zeros(len(costs), bool), []
    for _ in range(_PASSAGES):
        windows = [
            (first, end)
            for first in faults
            for end in range(first + 1, first + _BARS + 1)
            if end - 1 in faults and not taken[first:end].any()
        ]
        first, end = max(windows, key=lambda w: (costs[slice(*w)].sum(), -w[0]), default=(0, 0))
        if costs[first:end].sum() < _WORTH_A_LOOP:
            break
        reasons = in_words(sum((faults.get(index, Counter()) for index in range(first, end)), Counter()))
        # A loop needs the way into the trouble, or else the way out of it.
        if first and not taken[first - 1]:
            first -= 1
        elif end - first == 1 and end < len(costs) and not taken[end]:
            end += 1
        taken[first:end] = True
        start, last = score.bars[first].quarter, score.bars[end - 1]
        names = name_of_bar(score, start), name_of_bar(score, last.quarter)
        passages.append(WeakPassage(start, last.quarter + last.length, *names, reasons))
    return passages
