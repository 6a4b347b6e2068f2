"""The page turner of `listen`, `replay` and `demo`. The engine's thread only ever replaces one snapshot."""

import asyncio
import tempfile
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Self

from aiohttp import web

from follower.alignment.takes import SoundTake
from follower.errors import TakeError
from follower.events import Event
from follower.ports.remote import Remote
from follower.score.model import Score
from follower.score.places import find_place
from follower.web.address import Address
from follower.web.link import State, link_route
from follower.web.pages.document import Document
from follower.web.pages.routes import document_routes
from follower.web.pages.turns import Teaching, TurnsFile
from follower.web.server import in_thread, serving
from follower.web.shown import ShownScore, score_routes
from follower.web.snapshots import Snapshots

if TYPE_CHECKING:
    from follower.session.stage import Stage

_TICK_SECONDS = 0.02


class LivePage:
    """Served inside its `with` block. Given a `take`, the page can play it along.

    Given a `document`, it shows that in place of the engraving.
    """

    def __init__(
        self,
        score: Score,
        controls: Remote,
        *,
        host: str | Address | None = None,
        take: SoundTake | None = None,
        document: Document | None = None,
    ) -> None:
        self._shown, self._snapshots = ShownScore(score), Snapshots()
        self._controls, self._host, self._take = controls, host, take
        self._document, self._teaching = document, document and _teaching(document, score)
        self._phase = "starting"  # then perhaps "ready" to be played, "running" and "ended"
        self._play = threading.Event()
        self._sound: asyncio.Future[Path] | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        routes = [*score_routes(lambda: self._shown), link_route(self._state, self._obey, _TICK_SECONDS)]
        routes += document_routes(self._document)
        with ExitStack() as stack:
            if self._take:
                folder = tempfile.TemporaryDirectory(prefix="follower-", ignore_cleanup_errors=True)
                self._folder = Path(stack.enter_context(folder))
                routes.append(web.get("/sound", self._send_sound))
            address = stack.enter_context(serving("live.html", routes, self._lifetime, self._host))
            self._stack = stack.pop_all()
        self.url, self.invitation = address.urls[0], address.invitation
        return self

    def __exit__(self, *_: object) -> None:
        self._phase = "ended"
        self._stack.close()

    def wait_for_play(self, is_ended: Callable[[], bool] = lambda: False) -> None:
        """Return when somebody presses Play on the page. A browser makes no sound before that."""
        self._phase = "ready"
        while not (self._play.wait(0.1) or is_ended()):
            pass

    def load(self, stage: "Stage") -> None:
        self._stage = stage

    def send(self, events: list[Event]) -> None:
        self._snapshots.note(events, self._stage)
        self._phase = "running"

    async def _lifetime(self, _: web.Application) -> AsyncIterator[None]:
        if not self._document:
            await self._shown.engraver.start()
        yield
        await self._shown.engraver.close()

    def _state(self) -> State:
        run = {"score": self._shown.id, "hasSound": bool(self._take), "phase": self._phase}
        taught = {"taught": self._teaching.turns} if self._teaching else {}
        return run | taught | self._snapshots.latest

    def _obey(self, command: object) -> None:
        score = self._shown.score
        match command:
            case ["play"]:
                self._play.set()
            case ["goto", str(place)]:
                self._controls.goto(min(find_place(score, place), score.length))
            case ["goto", int(quarter) | float(quarter)] if quarter >= 0:
                self._controls.goto(float(min(quarter, score.length)))
            case [str(name), *words] if name != "goto" and self._controls.obey(name, [*map(str, words)]):
                pass
            case _ if self._teaching:
                self._teaching.obey(command)

    async def _send_sound(self, _: web.Request) -> web.StreamResponse:
        self._sound = self._sound or asyncio.ensure_future(in_thread(self._write_sound))
        try:
            path = await asyncio.shield(self._sound)
        except TakeError:
            self._sound = None  # so that it is tried again once there is room
            raise
        from follower.web.sound import wav_response

        return wav_response(path)

    def _write_sound(self) -> Path:
        from follower.web.sound import write_playable

        def give_up_at_the_end(_: float) -> None:
            if self._phase == "ended":
                raise TakeError("The take has ended.")

        assert self._take
        write_playable(self._take, self._folder / "take.wav", give_up_at_the_end)
        return self._folder / "take.wav"


def _teaching(document: Document, score: Score) -> Teaching:
    file = TurnsFile(document)
    return Teaching(len(document.shapes), file.load(score), score.tempi[0].bpm, partial(file.save, score))
