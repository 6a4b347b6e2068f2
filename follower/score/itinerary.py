"""The score laid out along the way that the player takes through its repeats.

A `place` is written seconds from the start of the page. A `distance` is written seconds along the way, so it
grows through a repeat.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from follower.score.route import Route
from follower.score.ruler import Ruler

SLACK = 1e-6  # seconds
_FORESEEN = 24  # stretches; a part may rest through many repeats
_REMEMBERED = 8  # also the most passes that can be told apart


class Stretch(NamedTuple):
    """Music without a leap, from the place `start` up to but without `end`."""

    start: float
    end: float
    offset: float  # distance minus place


class Turning(NamedTuple):
    """Another way than the foreseen one: it leaves at the distance `fork` for the place `target`."""

    fork: float
    target: float


class Itinerary:
    def __init__(self, ruler: Ruler, route: Route, quarter: float) -> None:
        self._ruler = ruler
        self._forks = [
            (ruler.place(fork.quarter), [ruler.place(t) for t in fork.targets if math.isfinite(t)])
            for fork in route.forks
        ]
        self.restart(route, quarter)

    @property
    def end(self) -> float:
        """The distance at which the piece is over."""
        return self._stretches[-1].end + self._stretches[-1].offset

    def restart(self, route: Route, quarter: float) -> None:
        """Begin a new way here. Its distances are places until its first leap."""
        place = self._ruler.place(quarter)
        self._stretches = [Stretch(0.0, max(self._ruler.end, place), 0.0)]
        self.foresee(route, quarter, place)

    def foresee(self, route: Route, quarter: float, distance: float) -> None:
        """From this quarter, which lies at this distance, go the way that is now the likeliest."""
        if not self._forks:
            return
        index, place = self._index(distance), self._ruler.place
        stretches = self._stretches[max(index - _REMEMBERED, 0) : index + 1]
        for number, (start, end) in enumerate(islice(route.ahead(quarter), _FORESEEN)):
            last = stretches[-1]
            if number:
                stretches.append(Stretch(place(start), place(end), last.end + last.offset - place(start)))
            else:
                stretches[-1] = last._replace(end=place(end))
        self._stretches = stretches

    def turn(self, turning: Turning) -> None:
        index = self._index(turning.fork - 2 * SLACK)
        left = self._stretches[index]
        self._stretches[index:] = [
            left._replace(end=turning.fork - left.offset),
            Stretch(turning.target, self._ruler.end, turning.fork - turning.target),
        ]

    def place(self, distance: float) -> float:
        return distance - self._stretches[self._index(distance)].offset

    def distances(self, place: float) -> list[float]:
        """Each time that the way passes this place."""
        return [place + s.offset for s in self._stretches if s.start - SLACK <= place < s.end - SLACK / 2]

    def pass_at(self, distance: float) -> int:
        """Which time, from 1, the way goes through the place at this distance."""
        return max(sum(other <= distance + SLACK for other in self.distances(self.place(distance))), 1)

    def detours(self, place: float, start: float, end: float) -> Iterator[tuple[float, Turning]]:
        """The distance of this place by each other way that leaves between two distances."""
        for stretch in self._stretches:
            for fork, targets in self._forks:
                distance = fork + stretch.offset
                if stretch.start < fork <= stretch.end + SLACK and start <= distance <= end:
                    onward = (target for target in targets if target <= place + SLACK)
                    yield from ((distance + place - target, Turning(distance, target)) for target in onward)

    def forks_between(self, start: float, end: float) -> bool:
        """Whether the player has a choice after the distance `start`, up to and with `end`."""
        spans = self.spans(start + 2 * SLACK, end + 2 * SLACK)
        return any(first < fork <= last + SLACK for first, last, _ in spans for fork, _ in self._forks)

    def spans(self, start: float, end: float) -> Iterator[Stretch]:
        """What lies from the distance `start` up to but without `end`."""
        for stretch in self._stretches:
            first = max(stretch.start - SLACK, start - stretch.offset)
            last = min(stretch.end - SLACK, end - stretch.offset)
            if first < last:
                yield Stretch(first, last, stretch.offset)

    def _index(self, distance: float) -> int:
        return max(bisect_right(self._stretches, distance + SLACK, key=lambda s: s.start + s.offset) - 1, 0)
