"""The forks of a score, and which way this player is likely to take at each.

This is the only place that knows repeats: `signs` weighs each sign, and the signs at one quarter make a fork.
`ways` lists the ways through the forks from onset to onset, for the tracker. `itinerary` lays out the
likeliest way in time, for whatever must look ahead. Both measure with the `ruler`.
"""

import copy
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from follower.errors import ScoreError
from follower.score.model import Score
from follower.score.signs import RETURNS, History, Sign, signs_of

REPEATS = ("auto", "always", "never")
_MOST_FORKS_AHEAD = 100_000  # nested repeats multiply


@dataclass(frozen=True, slots=True)
class Fork:
    """On reaching `quarter` from before, the player goes on at one of `targets`.

    The first target is `quarter` itself: straight on. An infinite target ends the piece.
    """

    quarter: float
    targets: tuple[float, ...]


class Route:
    """The forks of a score, and what one player has done at them so far."""

    def __init__(self, score: Score, repeats: str = "auto", *, end: float | None = None) -> None:
        """The music stops at `end`, or else with the score's last note."""
        if repeats not in REPEATS:
            raise ScoreError(f'Repeats can be auto, always or never, not "{repeats}".')
        self._history = History(repeats, tuple(leap for leap in score.leaps if leap.kind in RETURNS))
        signs: dict[float, list[Sign]] = defaultdict(list)
        for sign in signs_of(score):
            signs[sign.quarter].append(sign)
        self._quarters = sorted(quarter for quarter in signs if quarter > 0)
        self._signs = [signs[quarter] for quarter in self._quarters]
        self.forks = tuple(
            Fork(quarter, tuple(dict.fromkeys([quarter, *(t for s in signs[quarter] for t in s.targets)])))
            for quarter in self._quarters
        )
        self._end = max([score.length if end is None else end, *self._quarters])
        self._order = score.order
        self._spans = {sign.mark: sign.span for at_fork in self._signs for sign in at_fork}

    def chances(self, fork_index: int) -> tuple[float, ...]:
        """How likely each of the fork's targets is now. They sum to 1."""
        fork = self.forks[fork_index]
        chances = dict.fromkeys(fork.targets, 0.0)
        left = 1.0
        for sign in self._signs[fork_index]:
            shares = [left * share for share in sign.shares(self._history)]
            for target, share in zip(sign.targets, shares, strict=True):
                if sign.decides(target):
                    chances[target] += share
                    left = max(left - share, 0.0)
        chances[fork.quarter] += left
        return tuple(chances.values())

    def take(self, fork_index: int, target_index: int) -> None:
        """Record that the player went on at this target."""
        target = self.forks[fork_index].targets[target_index]
        signs, history = self._signs[fork_index], self._history
        # A repeat sign and a D.C. at one bar line may lead to the same place: credit the one that was due.
        leading = [sign for sign in signs if target in sign.targets]
        due = (sign for sign in leading if sign.shares(history)[sign.targets.index(target)] > 0.5)
        obeyed = next(due, None) or max(leading, key=lambda sign: max(sign.shares(history)), default=None)
        for sign in signs:
            sign.record(history, target, sign is obeyed)
            if sign is obeyed and sign.decides(target):
                break

    def restart(self, quarter: float) -> None:
        """The player is at `quarter` by no written way. Only the passes that they are still inside count."""
        history, spans = self._history, self._spans
        history.passes = {m: n for m, n in history.passes.items() if spans[m][0] < quarter < spans[m][1]}
        holding = [i for i, section in enumerate(self._order) if section.start <= quarter < section.end]
        history.step = max((i for i in holding if i <= history.step), default=min(holding, default=0))

    def copy(self) -> "Route":
        twin = copy.copy(self)
        twin._history = self._history.copy()
        return twin

    def fork_after(self, quarter: float) -> int:
        """The index of the next fork, or the number of forks if there is none."""
        return bisect_right(self._quarters, quarter)

    def ahead(self, quarter: float) -> Iterator[tuple[float, float]]:
        """The (start, end) of each unbroken stretch on the likeliest way from `quarter` to the end."""
        route, start = self.copy(), quarter
        for _ in range(_MOST_FORKS_AHEAD):
            index = self.fork_after(quarter)
            if index == len(self.forks):
                break
            chances = route.chances(index)
            choice = chances.index(max(chances))
            route.take(index, choice)
            quarter = self.forks[index].targets[choice]
            if choice:
                yield start, self.forks[index].quarter
                start = quarter
        if start < self._end:
            yield start, self._end
