"""The engine as other programs see it: only what is promised to them."""

from collections.abc import Iterator
from typing import Any

from numpy.typing import ArrayLike

from follower.engine import Engine
from follower.events import Event, StateName
from follower.score.model import Score


class Follower:
    """Follows one performance of `score`.

    Give it samples at `sample_rate` with `push`; if the rate is None, keys with `key`, `pedal` and `wait`.
    The options are those of the command line. It is compiled and ready when the constructor returns.
    """

    def __init__(self, score: Score, *, sample_rate: int | None = 48_000, **options: Any) -> None:
        self._engine = Engine(score, sample_rate=sample_rate, **options)

    def push(self, samples: ArrayLike) -> list[Event]:
        """Hear a block of any length, of shape (frames,) or (frames, channels), with full scale at 1."""
        return self._engine.push(samples)

    def frames(self, samples: ArrayLike) -> Iterator[list[Event]]:
        """Like `push`, but yield the events of each 10 ms frame, for whoever acts between frames."""
        return self._engine.frames(samples)

    def key(self, pitch: int, velocity: int) -> None:
        """Press a key, or with velocity 0 release it."""
        self._engine.key(pitch, velocity)

    def pedal(self, down: bool) -> None:
        """Press or lift the sustain pedal."""
        self._engine.pedal(down)

    def wait(self, seconds: float) -> Iterator[list[Event]]:
        """Let time pass at the keyboard, and yield the events of each frame."""
        return self._engine.wait(seconds)

    def start(self) -> None:
        """Begin the introduction if others play before the soloist, or follow again after `stop`."""
        self._engine.start()

    def stop(self) -> None:
        """Keep the place and follow nothing until `start`."""
        self._engine.stop()

    def goto(self, quarter: float) -> None:
        """Expect the player at this place."""
        self._engine.goto(quarter)

    def set_tempo(self, bpm: float) -> None:
        """Expect this many quarters per minute from here on."""
        self._engine.set_tempo(bpm)

    @property
    def time(self) -> float:
        """Seconds heard, in whole frames."""
        return self._engine.time

    @property
    def level(self) -> float:
        """dBFS of the last frame."""
        return self._engine.level

    @property
    def state(self) -> StateName:
        """As in the last `state` event."""
        return self._engine.state
