"""Practice from a library: one piece at a time, with its settings, its loop and its takes."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from follower.errors import FollowerError
from follower.events import Event, State
from follower.practice.library import Library
from follower.practice.loop import Loop
from follower.session.background import BackgroundSession
from follower.session.browser_audio import USUAL_RATE
from follower.session.open_piece import OpenPiece
from follower.session.session import Sink
from follower.session.stage import Stage
from follower.support.text import excerpt

_RINGING_SECONDS = 2.0  # after the end of the piece, before the take ends
_ABSENT_SECONDS = 120.0  # a player who is silent for so long has left
_SHORTEST_SECONDS = 2.0  # of playing; less is a cough or a false start
_SAME_LEAD = 0.015  # seconds
_NEED_NO_STAGE = {"view", "pages", "speed"}

Later = Callable[[Callable[[], object]], object]
Kept = Callable[[OpenPiece, Path], object]


class Practising:
    """All methods but a sink's belong to one thread, to which `later` hands work. They may take seconds.

    `on_take` is told of each take that is kept, and `warn` of what goes wrong but stops nothing.
    """

    def __init__(
        self,
        library: Library,
        sinks: Sequence[Sink],
        later: Later,
        on_take: Kept,
        warn: Callable[[str], None],
    ) -> None:
        self.library = library
        self.opened: OpenPiece | None = None
        self.running: BackgroundSession | None = None
        self.loop: Loop | None = None
        self._sinks, self._later, self._on_take, self._warn = [*sinks, self], later, on_take, warn
        self._browser_rate, self._browser_latency = USUAL_RATE, 0.0
        self._stage: Stage | None = None  # the latest; the session may still be on `_followed`
        self._played = self._idle = self._heard_until = 0.0  # seconds
        self._has_begun = self._is_ending = False

    def open(self, opened: OpenPiece, show: Callable[[], object]) -> None:
        """Unless another piece is still followed, `show` is called before the engine is made."""
        self._leave()
        self.opened, self.loop = opened, None
        opened.change(
            opened=time.time(), title=opened.score.title[:200] if opened.piece.kind == "score" else ""
        )
        try:
            if opened.has_score and not self.running:
                show()
            self._load()
        except Exception:
            self.close()
            raise

    def close(self) -> None:
        try:
            self._leave()
        finally:
            self.opened = self.loop = None
            self._close_devices()

    def change(self, changes: dict[str, Any]) -> None:
        """Of the open piece's settings."""
        if not (opened := self.opened):
            return
        part = opened.settings.changed(changes).part  # which refuses before the take is ended
        if "part" in changes and part and part not in opened.parts:
            raise FollowerError(
                f'{opened.piece.name} has no part "{excerpt(part)}". Choose one from the list.'
            )
        if changes.keys() <= _NEED_NO_STAGE:
            opened.change(**changes)
            if "speed" in changes:
                self._set_speed(opened.settings.speed or 1.0)
            opened.save()
        else:
            self._leave()
            opened.change(**changes)
            self.loop = None
            self._load()

    def choose(self, changes: dict[str, Any]) -> None:
        """Of the library's settings."""
        self.library.settings.changed(changes)
        self._leave()
        self.library.choose(changes)
        if changes.keys() & {"input", "output"}:
            self._close_devices()
        self._load()

    def meet_browser(self, sample_rate: int, latency: float) -> None:
        """`latency` is the seconds of its round trip. A take keeps the one that it began with."""
        self._browser_rate, self._browser_latency = sample_rate, latency
        running, stage = self.running, self._stage
        if running and running.browser_rate != sample_rate:
            self._leave()
            self._close_devices()
            self._load()
        elif running and running.speaker and stage:
            running.speaker.latency = latency
            if abs(running.lead - stage.lead) > _SAME_LEAD and self.opened and self._is_waiting(running):
                self._note_settings(self.opened, stage)
                again = self._prepare(self.opened, running)
                if self._is_waiting(running):  # they may have begun meanwhile
                    self._change_to(again, self.opened, running)

    def set_loop(self, start: float, end: float, *, rises: bool) -> None:
        if not (self.opened and self.running and self._stage):
            return
        if self.loop and (self.loop.start, self.loop.end) == (start, end):
            self.loop.rises = rises
            return
        engine, speed = self._stage.engine, self.opened.settings.speed or 1.0
        self.loop = Loop(
            engine.score, engine.solo, start, end, speed=speed, rises=rises, lead=self._stage.lead
        )
        self.running.session.remote.goto(start)

    def end_loop(self) -> None:
        """A tempo that has risen stays."""
        loop, self.loop = self.loop, None
        if loop and loop.rises and self.opened:
            self.opened.change(speed=loop.speed)

    def finish(self) -> None:
        """End the take, and wait for the next."""
        self._leave()
        self._load()

    def load(self, stage: Stage) -> None:
        self._followed = stage

    def send(self, events: list[Event]) -> None:
        stage, opened, running = self._followed, self.opened, self.running
        if stage is not self._stage or not (opened and running and opened.has_score):
            return
        seconds, self._heard_until = stage.time - self._heard_until, stage.time
        is_playing = stage.state == "following" and not stage.engine.stopped
        self._played, self._idle = (
            self._played + seconds * is_playing,
            0.0 if is_playing else self._idle + seconds,
        )
        if not self._has_begun and any(isinstance(e, State) and e.state == "following" for e in events):
            self._has_begun = True
            self._begin_take(opened, running)
        if (loop := self.loop) and (order := loop.hear(stage.time, events)):
            if order.goes_back:
                running.session.remote.goto(loop.start)
            if order.speed:
                running.session.remote.set_tempo(order.speed * opened.written_tempo(loop.start))
        is_over = stage.state == "finished" and not loop
        if (
            self._has_begun
            and not self._is_ending
            and self._idle > (_RINGING_SECONDS if is_over else _ABSENT_SECONDS)
        ):
            self._is_ending = True
            self._later(lambda: self.finish() if stage is self._stage else None)

    def _begin_take(self, opened: OpenPiece, running: BackgroundSession) -> None:
        try:
            if self.library.settings.keeps_takes:
                running.source.begin(opened.piece.new_take(running.source.suffix), run_up=True)
        except FollowerError as error:
            self._warn(f"This take is not kept. {error}")

    def _set_speed(self, speed: float) -> None:
        if self.loop:
            self.loop.set_speed(speed)
        if self.opened and self.running and self._stage:
            written = self.opened.written_tempo(self._stage.engine.outlook.quarter)
            self.running.session.remote.set_tempo(speed * written)

    def _load(self) -> None:
        if not (opened := self.opened):
            return
        if self.running and self.running.failure:
            self._close_devices()
        running = self.running = self.running or self._open_devices()
        if running.speaker:
            running.speaker.latency = self._browser_latency
        if self.loop:
            opened.note_place(self.loop.start)
        self._change_to(self._prepare(opened, running), opened, running)
        self._save(opened)

    def _change_to(self, stage: Stage, opened: OpenPiece, running: BackgroundSession) -> None:
        if not opened.has_score:
            stage.stop()
        self._played = self._idle = self._heard_until = 0.0
        self._has_begun = self._is_ending = False
        self._stage = stage
        running.load(stage)

    def _is_waiting(self, running: BackgroundSession) -> bool:
        """Whether nobody has played or counted in yet, also in the sound that is still on its way."""
        running.catch_up()
        is_counting = self._stage and self._stage.accompanist and self._stage.accompanist.is_counting
        return not (self._has_begun or is_counting or running.source.take)

    def _open_devices(self) -> BackgroundSession:
        """With the browser's in place of devices that are not there today."""
        try:
            return BackgroundSession(self.library.settings, self._browser_rate, self._sinks)
        except FollowerError as error:
            self._warn(f"{error} The browser is used instead.")
            self.library.settings = self.library.settings.changed({"input": "browser", "output": "browser"})
            return BackgroundSession(self.library.settings, self._browser_rate, self._sinks)

    def _prepare(self, opened: OpenPiece, running: BackgroundSession) -> Stage:
        """Without the backing, mixer or profile if one of them does not fit the score."""
        try:
            return running.prepare(opened.score, **opened.keywords())
        except FollowerError as error:
            self._warn(str(error))
        opened.simplify()
        return running.prepare(opened.score, **opened.keywords() | {"profile": None})

    def _leave(self) -> None:
        """End the take, and remember where and how they played."""
        opened, running, stage = self.opened, self.running, self._stage
        if not (opened and running and stage):
            return
        running.catch_up()
        self._stage = None
        if take := running.source.end():
            if self._played < _SHORTEST_SECONDS and opened.has_score:
                take.unlink()
            else:
                self._on_take(opened, take)
        self._note_settings(opened, stage)
        self._save(opened)

    def _note_settings(self, opened: OpenPiece, stage: Stage) -> None:
        opened.note_place(0.0 if stage.state == "finished" else stage.engine.outlook.quarter)
        if stage.accompanist:
            opened.note_mixer(stage.accompanist.controls.keywords())
        if self.loop and self.loop.rises:
            opened.change(speed=self.loop.speed)

    def _save(self, opened: OpenPiece) -> None:
        try:
            opened.save()
        except FollowerError as error:  # one can still play from a folder that cannot be written
            self._warn(str(error))

    def _close_devices(self) -> None:
        running, self.running, self._stage = self.running, None, None
        if running:
            running.close()
