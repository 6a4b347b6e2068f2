"""The written ways from one place to the next onset, and the written time they take."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from follower.score.model import Score
from follower.score.route import Route

END = -1  # in place of a chord: the piece ends
MOST_WAYS = 12
_MOST_FORKS = 12  # on one way; only a part that rests through whole repeated sections meets several
_FERMATA = 1.7  # times its written length
_SLACK = 1e-6  # quarters


@dataclass(frozen=True, slots=True)
class Way:
    target: int  # index of the onset it leads to, or END
    spans: tuple[tuple[float, float], ...]  # the quarters it runs through
    choices: tuple[tuple[int, int], ...] = ()  # (fork, target) as `Route.take` wants them

    def chance(self, route: Route) -> float:
        route, chance = route.copy(), 1.0
        for fork, target in self.choices:
            chance *= route.chances(fork)[target]
            route.take(fork, target)
        return chance


class Ways:
    def __init__(self, score: Score, route: Route, onsets: Sequence[float]) -> None:
        self._onsets, self._forks, self._end = onsets, route.forks, score.length
        self._fork_quarters = [fork.quarter for fork in route.forks]

    def leaving(self, quarter: float, onset: int) -> list[Way]:
        """From `quarter`, where the next onset on the page has the index `onset`. Straight on comes first."""
        found: list[Way] = []
        for way in self._walk(quarter, onset, (), ()):
            found.append(way)
            if len(found) == MOST_WAYS:
                break
        return found or [Way(END, ((quarter, quarter),))]

    def onset_from(self, quarter: float) -> int:
        return bisect_left(self._onsets, quarter - _SLACK)

    def _walk(
        self,
        quarter: float,
        onset: int,
        spans: tuple[tuple[float, float], ...],
        choices: tuple[tuple[int, int], ...],
    ) -> Iterator[Way]:
        goal = self._onsets[onset] if onset < len(self._onsets) else math.inf
        fork = bisect_right(self._fork_quarters, quarter + _SLACK)
        if fork == len(self._forks) or self._fork_quarters[fork] > goal + _SLACK:
            last = (quarter, max(quarter, self._end if math.isinf(goal) else goal))
            yield Way(END if math.isinf(goal) else onset, (*spans, last), choices)
        elif len(choices) < _MOST_FORKS:
            passed = (*spans, (quarter, self._fork_quarters[fork]))
            for index, target in enumerate(self._forks[fork].targets):
                if math.isinf(target):
                    yield Way(END, passed, (*choices, (fork, index)))
                elif not index or (fork, index) not in choices:
                    yield from self._walk(target, self.onset_from(target), passed, (*choices, (fork, index)))


class Clock:
    """Written seconds, with fermatas as long as they are usually held and the tempo scaled by `speed`."""

    def __init__(self, score: Score, speed: float = 1.0) -> None:
        edges = [quarter for span in score.fermatas for quarter in (span.start, span.end)]
        self._quarters = np.unique([0, *(t.quarter for t in score.tempi), *edges, score.length + 1e4])
        lengths = np.diff(score.seconds_at(self._quarters))
        held = np.zeros(len(lengths), bool)
        for span in score.fermatas:
            held[slice(*np.searchsorted(self._quarters, (span.start, span.end)))] = True
        self._seconds = np.r_[0, np.cumsum(lengths * np.where(held, _FERMATA, 1))] / speed

    def seconds(self, quarters: ArrayLike) -> NDArray[np.float64]:
        return np.interp(np.asarray(quarters, float), self._quarters, self._seconds)

    def length(self, way: Way) -> float:
        return float(np.diff(self.seconds(way.spans)).sum())

    def knots(self, way: Way) -> tuple[list[float], list[float]]:
        """Seconds from the way's start and quarters, between which the position moves evenly."""
        seconds: list[float] = []
        quarters: list[float] = []
        for start, end in way.spans:
            first, last = self._quarters.searchsorted((start, end))
            inside = [start, *self._quarters[first:last].tolist(), end]
            times = self.seconds(inside)
            seconds += (times - times[0] + (seconds[-1] if seconds else 0)).tolist()
            quarters += inside
        return seconds, quarters
