"""The page turner of `listen`, `replay` and `demo`."""

import asyncio
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Self

from aiohttp import web

from follower.alignment.takes import SoundTake
from follower.errors import TakeError
from follower.events import Event
from follower.ports.remote import Remote
from follower.score.model import Score
from follower.session.browser_audio import BrowserSpeaker
from follower.web.address import Address
from follower.web.audio_link import AudioLink
from follower.web.link import State, link_route
from follower.web.live_view import TICK_SECONDS, LiveView, ShownPiece
from follower.web.pages.document import Document
from follower.web.server import in_thread, serving
from follower.web.shown import ShownScore

if TYPE_CHECKING:
    from follower.session.stage import Stage


class LivePage:
    """Served inside its `with` block. Given a `take`, the page can play it along.

    Given a `document`, it shows that in place of the engraving. Given a `speaker`, it plays that.
    """

    def __init__(
        self,
        score: Score,
        controls: Remote,
        *,
        host: str | Address | None = None,
        take: SoundTake | None = None,
        document: Document | None = None,
        speaker: BrowserSpeaker | None = None,
    ) -> None:
        self._pieces: dict[int, ShownPiece] = {}  # by the identity of their scores
        self._view = LiveView(controls, self.prepare(score, document))
        self._host, self._take, self._speaker = host, None if speaker else take, speaker
        self._play = threading.Event()
        self._sound: asyncio.Future[Path] | None = None
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        routes = [*self._view.routes(), link_route(self._state, self._obey, TICK_SECONDS)]
        if self._speaker:
            routes.append(AudioLink(lambda: (None, self._speaker), lambda *_: asyncio.sleep(0)).route())
        with ExitStack() as stack:
            if self._take:
                folder = tempfile.TemporaryDirectory(prefix="follower-", ignore_cleanup_errors=True)
                self._folder = Path(stack.enter_context(folder))
                routes.append(web.get("/sound", self._send_sound))
            address = stack.enter_context(serving("live.html", routes, self._view.lifetime, self._host))
            self._stack = stack.pop_all()
        self.url, self.invitation = address.urls[0], address.invitation
        return self

    def __exit__(self, *_: object) -> None:
        self._view.phase = "ended"
        self._stack.close()

    def wait_for_play(self, is_ended: Callable[[], bool] = lambda: False) -> None:
        """Return when somebody presses Play on the page. A browser makes no sound before that."""
        self._view.phase = "ready"
        while not (self._play.wait(0.1) or is_ended()):
            pass

    def prepare(self, score: Score, document: Document | None = None) -> ShownPiece:
        """Get a score ready beforehand, so that `load` need not read it in the engine's thread."""
        piece = self._pieces[id(score)] = ShownPiece(ShownScore(score), document)
        return piece

    def load(self, stage: "Stage") -> None:
        """Open pages change to this stage's score."""
        score = stage.engine.score
        self._view.load(stage)
        self._view.piece = self._pieces.get(id(score)) or self.prepare(score)

    def send(self, events: list[Event]) -> None:
        self._view.send(events)

    def _state(self) -> State:
        return (
            self._view.state()
            | {"hasSound": bool(self._take)}
            | ({"isSpeaker": True} if self._speaker else {})
        )

    def _obey(self, command: object) -> None:
        if command == ["play"]:
            self._play.set()
        else:
            self._view.obey(command)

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
            if self._view.phase == "ended":
                raise TakeError("The take has ended.")

        assert self._take
        write_playable(self._take, self._folder / "take.wav", give_up_at_the_end)
        return self._folder / "take.wav"
