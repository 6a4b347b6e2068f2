"""Written time: the seconds that the score's tempi and fermatas give to each quarter."""

from bisect import bisect_left, bisect_right

import numpy as np
from numpy.typing import ArrayLike, NDArray

from follower.score.model import Score
from follower.score.ways import Way

_FERMATA = 1.7  # times its written length


class Ruler:
    """Converts between quarters and places, which are written seconds from the start of the page.

    Fermatas are as long as they are usually held, and all tempi are multiplied by `speed`.
    """

    def __init__(self, score: Score, speed: float = 1.0) -> None:
        edges = [quarter for span in score.fermatas for quarter in (span.start, span.end)]
        self._quarters = np.unique([0, *(t.quarter for t in score.tempi), *edges, score.length + 1e4])
        lengths = np.diff(score.seconds_at(self._quarters))
        held = np.zeros(len(lengths), bool)
        for span in score.fermatas:
            held[slice(*np.searchsorted(self._quarters, (span.start, span.end)))] = True
        self._seconds = np.r_[0, np.cumsum(lengths * np.where(held, _FERMATA, 1))] / speed
        self._lists = self._quarters.tolist(), self._seconds.tolist()  # numpy is slow for single numbers
        self.end = self.place(score.length)

    def place(self, quarter: float) -> float:
        """Before the start, the first tempo holds."""
        return _between(quarter, *self._lists)

    def quarter(self, place: float) -> float:
        return _between(place, *self._lists[::-1])

    def seconds(self, quarters: ArrayLike) -> NDArray[np.float64]:
        """The places of many quarters."""
        return np.interp(np.asarray(quarters, float), self._quarters, self._seconds)

    def length(self, way: Way) -> float:
        return float(np.diff(self.seconds(way.spans)).sum())

    def knots(self, way: Way) -> tuple[list[float], list[float]]:
        """Seconds from the way's start, and quarters, between which the position moves evenly."""
        seconds: list[float] = []
        quarters: list[float] = []
        for start, end in way.spans:
            known = self._lists[0]
            inside = [start, *known[bisect_left(known, start) : bisect_left(known, end)], end]
            first, passed = self.place(start), seconds[-1] if seconds else 0.0
            seconds += [self.place(quarter) - first + passed for quarter in inside]
            quarters += inside
        return seconds, quarters


def _between(value: float, given: list[float], wanted: list[float]) -> float:
    index = min(max(bisect_right(given, value), 1), len(given) - 1)
    share = (value - given[index - 1]) / (given[index] - given[index - 1])
    return wanted[index - 1] + share * (wanted[index] - wanted[index - 1])
