"""The written ways from one place to the next onset."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from follower.score.model import Score
from follower.score.route import Route

END = -1  # in place of a chord: the piece ends
MOST_WAYS = 12
_MOST_FORKS = 12  # on one way; only a part that rests through whole repeated sections meets several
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
        self._fork_after = route.fork_after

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
        fork = self._fork_after(quarter + _SLACK)
        if fork == len(self._forks) or self._forks[fork].quarter > goal + _SLACK:
            last = (quarter, max(quarter, self._end if math.isinf(goal) else goal))
            yield Way(END if math.isinf(goal) else onset, (*spans, last), choices)
        elif len(choices) < _MOST_FORKS:
            passed = (*spans, (quarter, self._forks[fork].quarter))
            for index, target in enumerate(self._forks[fork].targets):
                if math.isinf(target):
                    yield Way(END, passed, (*choices, (fork, index)))
                elif not index or (fork, index) not in choices:
                    yield from self._walk(target, self.onset_from(target), passed, (*choices, (fork, index)))
