"""One run of the follower: a feed in, events out, and an operator who may step in."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from follower.engine import Engine
from follower.events import Event
from follower.ports.remote import Remote
from follower.score.model import Score
from follower.session.sources import Feed
from follower.session.stage import Stage
from follower.session.take_check import TakeCheck
from follower.support.files import PathLike

Output = Callable[[list[Event]], None]


class Session:
    def __init__(
        self,
        score: Score,
        feed: Feed,
        remote: Remote | None = None,
        /,
        *,
        cues: PathLike | None = None,
        accompany: bool = False,
        lead: float = 0.0,
        **options: Any,
    ) -> None:
        """`lead` is in seconds, and `options` are the engine's."""
        self.score, self.feed = score, feed
        self.engine = Engine(score, sample_rate=feed.sample_rate, **options)
        self.stage = Stage(self.engine, cues=cues, accompany=accompany, lead=lead)
        self.remote = remote or Remote(score)
        self._take_check = TakeCheck(score.name, feed.name)

    def start(self, realtime: bool = False) -> Iterator[list[Event]]:
        """Start the feed, and give the events frame by frame. `realtime` holds a file to the wall clock."""
        return self._frames(self.feed.frames(self.stage), realtime)

    def run(self, frames: Iterator[list[Event]], outputs: list[Output]) -> None:
        """Hand every frame to outputs, which must not wait. However it ends, they get the last releases."""
        try:
            for events in frames:
                for output in outputs:
                    output(events)
        finally:
            releases = self.stage.close()
            for output in outputs:
                output(releases)

    def check_take(self) -> None:
        """Raise a `TakeError` if a file that was followed to its end was no performance of the score."""
        if self.feed.seconds is not None and not self.remote.ended:
            self._take_check.check()

    def _frames(self, frames: Iterator[list[Event]], realtime: bool) -> Iterator[list[Event]]:
        origin = time.perf_counter()
        for events in frames:
            if realtime:
                time.sleep(max(origin + self.engine.time - time.perf_counter(), 0))
            self._take_check.note(events, self.engine.level)
            yield events
            if self.remote.ended:
                return
            self.remote.apply(self.stage)
