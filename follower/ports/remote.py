"""The operator's controls. Any thread may use them; they take effect before the engine's next frame."""

import logging
from collections import deque
from collections.abc import Callable
from typing import Protocol

from follower.errors import FollowerError
from follower.options import RANGES
from follower.score.model import Score
from follower.score.places import find_place
from follower.support.text import excerpt

SLOWEST_BPM, FASTEST_BPM = RANGES["tempo"]


class Controlled(Protocol):
    def start(self) -> None: ...
    def stop(self) -> None: ...
    def next(self) -> None: ...
    def goto(self, quarter: float) -> None: ...
    def set_tempo(self, bpm: float) -> None: ...


class Remote:
    def __init__(self, score: Score) -> None:
        self.ended = False
        self._score = score
        self._orders: deque[Callable[[Controlled], None]] = deque(maxlen=1000)

    def start(self) -> None:
        self._orders.append(lambda stage: stage.start())

    def stop(self) -> None:
        self._orders.append(lambda stage: stage.stop())

    def next(self) -> None:
        self._orders.append(lambda stage: stage.next())

    def goto(self, quarter: float) -> None:
        self._orders.append(lambda stage: stage.goto(quarter))

    def goto_place(self, place: str) -> None:
        """A bar, a bar and beat, or a mark."""
        self.goto(find_place(self._score, place))

    def set_tempo(self, bpm: float | str) -> None:
        try:
            number = float(str(bpm).replace(",", "."))
        except ValueError:
            number = 0
        if not SLOWEST_BPM <= number <= FASTEST_BPM:
            raise FollowerError(
                f'"{excerpt(str(bpm))}" is not a tempo. Give {SLOWEST_BPM} to {FASTEST_BPM} bpm.'
            )
        self._orders.append(lambda stage: stage.set_tempo(number))

    def end(self) -> None:
        """Stop following for good."""
        self.ended = True

    def apply(self, stage: Controlled) -> None:
        while self._orders:
            try:
                self._orders.popleft()(stage)
            except FollowerError as error:  # an operator's slip must not end the concert
                logging.getLogger("follower").warning("%s", error)
