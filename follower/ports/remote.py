"""The operator's controls. Any thread may use them; they take effect before the engine's next frame."""

import logging
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from follower.errors import FollowerError
from follower.options import RANGES
from follower.score.model import Score
from follower.score.places import find_place
from follower.support.text import excerpt

SLOWEST_BPM, FASTEST_BPM = RANGES["tempo"]

# Checks its words in the caller's thread, and returns what the engine's thread is then to do.
Command = Callable[[Sequence[str]], Callable[[], None]]


class Controlled(Protocol):
    def start(self) -> None: ...
    def stop(self) -> None: ...
    def next(self) -> None: ...
    def goto(self, quarter: float) -> None: ...
    def set_tempo(self, bpm: float) -> None: ...


class Remote:
    """OSC takes each command as /follower/NAME, and the page too.

    A new one that acts on the piece belongs in `Stage.commands`. `commands` here has those that change piece.
    """

    def __init__(self, score: Score | None = None) -> None:
        self.ended = False
        self.commands: dict[str, Command] = {}
        self._score = score
        self._of_piece: Mapping[str, Command] = {}
        self._orders: deque[Callable[[Controlled], None]] = deque(maxlen=1000)

    def load(self, score: Score, commands: Mapping[str, Command]) -> None:
        """Places are in this score from now on, and orders that were meant for another are dropped."""
        if self._score is not None and self._score is not score:
            self._orders.clear()
        self._score, self._of_piece = score, commands

    def obey(self, name: str, words: Sequence[str]) -> bool:
        """Carry out a command by its name. Whether there is one that takes such words."""
        buttons = {"start": self.start, "stop": self.stop, "next": self.next}
        if name in buttons:
            if list(words) != ["0"]:  # a controller's button sends 1 when pressed, 0 when let go
                buttons[name]()
        elif name == "goto" and 1 <= len(words) <= 2:
            self.goto_place(":".join(words))
        elif name == "tempo" and len(words) == 1:
            self.set_tempo(words[0])
        elif command := self._of_piece.get(name) or self.commands.get(name):
            order = command(words)
            self._orders.append(lambda _: order())
        else:
            return False
        return True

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
        if self._score is None:
            raise FollowerError("No piece is open yet.")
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
