"""One run: a source, a piece to follow, and sinks. It changes pieces without closing its devices."""

import time
from collections import deque
from collections.abc import Iterator
from typing import Any, Protocol

from numpy.typing import ArrayLike

from follower.accompaniment.controls import Settings
from follower.cues.sheet import CueSheet
from follower.engine import Engine
from follower.events import Event
from follower.ports.remote import Remote
from follower.score.model import Score
from follower.session.sources import Source
from follower.session.stage import Stage
from follower.session.take_check import TakeCheck
from follower.support.files import PathLike


class Sink(Protocol):
    """Where events go. Both methods are called in the engine's thread, and must not wait."""

    def load(self, stage: Stage) -> None:
        """Events come from this piece from now on."""

    def send(self, events: list[Event]) -> None:
        """The events of one frame, which may be none."""


class Session:
    """Add `sinks`, which get each frame in their order. Then `load` the first piece, and `start`."""

    def __init__(self, source: Source) -> None:
        self.source, self.remote = source, Remote()
        self.sinks: list[Sink] = []
        self._waiting: deque[Stage] = deque(maxlen=1)
        self._stage: Stage | None = None

    @property
    def stage(self) -> Stage:
        """The piece that is being followed."""
        assert self._stage
        return self._stage

    def prepare(
        self,
        score: Score,
        /,
        *,
        cues: CueSheet | PathLike | None = None,
        accompany: bool = False,
        lead: float = 0.0,
        **options: Any,
    ) -> Stage:
        """A piece that is ready for `load`. `lead` is in seconds.

        `options` are the engine's, and the accompanist's `Settings`.
        """
        settings, backing = Settings.take_from(options), None
        engine = Engine(score, sample_rate=self.source.sample_rate, **options)
        if settings and settings.backing is not None:
            from follower.session.backing import load_backing

            accompany, backing = True, load_backing(settings.backing, score, engine.solo)
        return Stage(engine, cues=cues, accompany=accompany, lead=lead, settings=settings, backing=backing)

    def load(self, stage: Stage) -> None:
        """Follow this piece from the source's next block on, with time from 0. Any thread may call it."""
        if self._stage is None:
            self._change_to(stage)
        else:
            self._waiting.append(stage)

    def start(self, realtime: bool = False) -> Iterator[list[Event]]:
        """Start the source, and give each frame's events once the sinks have had them.

        `realtime` holds a file to the wall clock.
        """
        self._realtime, self._origin = realtime, time.perf_counter()
        return self._frames(self.source.frames(_Input(self)))

    def run(self, frames: Iterator[list[Event]]) -> None:
        """Follow to the end. However that comes, the sinks get the last releases."""
        try:
            for _ in frames:
                pass
        finally:
            self.finish()

    def finish(self) -> list[Event]:
        """End what still sounds."""
        return self._send(self.stage.close())

    def check_take(self) -> None:
        """Raise a `TakeError` if a file that was followed to its end was no performance of the score."""
        if self.source.seconds is not None and not self.remote.ended:
            self._take_check.check()

    def _take_up(self) -> Stage:
        """Change to the piece that waits, if one does."""
        if self._waiting:
            self.finish()
            self._change_to(self._waiting.pop())
        return self.stage

    def _change_to(self, stage: Stage) -> None:
        self._stage = stage
        self._take_check = TakeCheck(stage.engine.score.name, self.source.name)
        for sink in self.sinks:
            sink.load(stage)
        self.remote.load(stage.engine.score, stage.commands)
        self._origin = time.perf_counter()

    def _frames(self, frames: Iterator[list[Event]]) -> Iterator[list[Event]]:
        for events in frames:
            stage = self.stage
            if self._realtime:
                time.sleep(max(self._origin + stage.time - time.perf_counter(), 0))
            self._take_check.note(events, stage.level)
            yield self._send(events)
            if self.remote.ended:
                return
            self.remote.apply(stage)

    def _send(self, events: list[Event]) -> list[Event]:
        for sink in self.sinks:
            sink.send(events)
        return events


class _Input:
    """Passes what the source hears to the piece that is loaded."""

    def __init__(self, session: Session) -> None:
        self._stage = session._take_up

    def start(self) -> None:
        self._stage().start()

    def frames(self, samples: ArrayLike) -> Iterator[list[Event]]:
        return self._stage().frames(samples)

    def key(self, pitch: int, velocity: int) -> None:
        self._stage().key(pitch, velocity)

    def pedal(self, down: bool) -> None:
        self._stage().pedal(down)

    def wait(self, seconds: float) -> Iterator[list[Event]]:
        return self._stage().wait(seconds)
