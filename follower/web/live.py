"""The page turner of `listen`, `replay` and `demo`.

The engine's thread only replaces one snapshot. Each open page is sent the latest at its own pace, so a slow
one misses snapshots and holds up nobody.
"""

import asyncio
import json
import tempfile
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Self

from aiohttp import WSMsgType, web

from follower.errors import FollowerError, TakeError
from follower.events import Event
from follower.score.model import Score
from follower.score.places import find_place
from follower.web.server import serving
from follower.web.shown import ShownScore, score_routes
from follower.web.snapshots import Snapshots

if TYPE_CHECKING:
    from follower.engine import Follower
    from follower.web.sound import Recording

_TICK_SECONDS = 0.02
_ALIVE_TICKS = 50  # a page that hears nothing for a few times as long reconnects
_COMMAND_BYTES = 1024


class Controls(Protocol):
    """Called from the server's thread."""

    def start(self) -> None: ...
    def stop(self) -> None: ...
    def next(self) -> None: ...
    def goto(self, quarter: float) -> None: ...


class LivePage:
    """Served inside its `with` block. Given a `take`, the page can play it along."""

    def __init__(
        self, score: Score, controls: Controls, *, host: str | None = None, take: "Recording | None" = None
    ) -> None:
        self._shown, self._snapshots = ShownScore(score), Snapshots()
        self._controls, self._host, self._take = controls, host, take
        self._phase = "starting"  # then perhaps "ready" to be played, "running" and "ended"
        self._play = threading.Event()
        self._sound: asyncio.Future[Path] | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        routes = [*score_routes(lambda: self._shown), web.get("/link", self._link)]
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

    def send(
        self, events: list[Event], engine: "Follower", next_cue: tuple[float, str] | None = None
    ) -> None:
        """Call it after every frame. It never waits."""
        self._snapshots.note(events, engine, next_cue)
        self._phase = "running"

    async def _lifetime(self, _: web.Application) -> AsyncIterator[None]:
        await self._shown.engraver.start()
        yield
        await self._shown.engraver.close()

    async def _link(self, request: web.Request) -> web.WebSocketResponse:
        link = web.WebSocketResponse(max_msg_size=_COMMAND_BYTES, compress=False, timeout=0.1)
        await link.prepare(request)
        telling = asyncio.create_task(self._tell(link))
        try:
            async for message in link:
                try:
                    if message.type is WSMsgType.TEXT:
                        self._obey(json.loads(message.data))
                except FollowerError as error:
                    await link.send_json({"problem": str(error)})
                except (ValueError, RecursionError):
                    pass
        finally:
            telling.cancel()
        return link

    async def _tell(self, link: web.WebSocketResponse) -> None:
        told: dict[str, Any] = {}
        quiet = 0
        with suppress(ConnectionError):
            while told.get("phase") != "ended":
                now = {"score": self._shown.id, "hasSound": bool(self._take), "phase": self._phase}
                now |= self._snapshots.latest
                changes = {key: value for key, value in now.items() if told.get(key, ...) != value}
                told, quiet = now, 0 if changes else (quiet + 1) % _ALIVE_TICKS
                if not quiet:
                    await link.send_json(changes)
                await asyncio.sleep(_TICK_SECONDS)
            await link.close()

    def _obey(self, command: object) -> None:
        score = self._shown.score
        match command:
            case ["play"]:
                self._play.set()
            case ["start"]:
                self._controls.start()
            case ["stop"]:
                self._controls.stop()
            case ["next"]:
                self._controls.next()
            case ["goto", str(place)]:
                self._controls.goto(min(find_place(score, place), score.length))
            case ["goto", int(quarter) | float(quarter)] if quarter >= 0:
                self._controls.goto(float(min(quarter, score.length)))

    async def _send_sound(self, _: web.Request) -> web.StreamResponse:
        self._sound = self._sound or asyncio.ensure_future(asyncio.to_thread(self._write_sound))
        path = await asyncio.shield(self._sound)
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
