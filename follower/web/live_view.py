"""What a page shows of a session, and its controls. The engine's thread only ever replaces one snapshot."""

import asyncio
from collections.abc import AsyncIterator
from functools import partial
from typing import TYPE_CHECKING

from aiohttp import web

from follower.events import Event
from follower.ports.remote import Remote
from follower.score.places import find_place
from follower.web.link import State
from follower.web.pages.document import Document
from follower.web.pages.routes import document_routes
from follower.web.pages.turns import Teaching, TurnsFile
from follower.web.shown import ShownScore, score_routes
from follower.web.snapshots import Snapshots

if TYPE_CHECKING:
    from follower.session.stage import Stage

TICK_SECONDS = 0.02


class ShownPiece:
    """A score, and perhaps the `document` that is shown in place of its engraving."""

    def __init__(self, shown: ShownScore, document: Document | None = None) -> None:
        self.shown, self.score, self.document = shown, shown.score, document
        self.teaching = None
        if document:
            file, score = TurnsFile(document), self.score
            keep = partial(file.save, score)
            self.teaching = Teaching(len(document.shapes), file.load(score), score.tempi[0].bpm, keep)


class LiveView:
    """A sink, with the routes, state and commands of a server that somebody else runs."""

    def __init__(self, controls: Remote, piece: ShownPiece) -> None:
        self.controls, self.piece = controls, piece
        self.phase = "starting"  # then perhaps "ready" to be played, "running" and "ended"
        self._snapshots = Snapshots()

    def load(self, stage: "Stage") -> None:
        self._stage, self._snapshots = stage, Snapshots()

    def wait_at(self, quarter: float) -> None:
        """Show this place, and nothing of the piece before, until a stage is loaded."""
        self._snapshots = Snapshots()
        self._snapshots.latest |= {"state": "starting", "quarter": quarter, "tempo": "", "level": -100}
        self._snapshots.latest |= {"panels": {}, "turns": [], "cue": None, "confidence": None}

    def send(self, events: list[Event]) -> None:
        self._snapshots.note(events, self._stage)
        self.phase = "running"

    def routes(self) -> list[web.RouteDef]:
        return [*score_routes(lambda: self.piece.shown), *document_routes(lambda: self.piece.document)]

    async def lifetime(self, _: web.Application) -> AsyncIterator[None]:
        """Only the piece that is shown has an engraving process."""
        engraved = self.piece

        async def keep_up() -> None:
            nonlocal engraved
            while True:
                if not engraved.document:
                    await engraved.shown.engraver.start()
                while engraved is self.piece:
                    await asyncio.sleep(TICK_SECONDS)
                await engraved.shown.engraver.close()
                engraved = self.piece

        task = asyncio.create_task(keep_up())
        yield
        task.cancel()
        await engraved.shown.engraver.close()

    def state(self) -> State:
        piece = self.piece
        taught = {"taught": piece.teaching.turns} if piece.teaching else {}
        return {"score": piece.shown.id, "phase": self.phase} | taught | self._snapshots.latest

    def obey(self, command: object) -> None:
        score, teaching = self.piece.score, self.piece.teaching
        match command:
            case ["goto", str(place)]:
                self.controls.goto(min(find_place(score, place), score.length))
            case ["goto", int(quarter) | float(quarter)] if quarter >= 0:
                self.controls.goto(float(min(quarter, score.length)))
            case [str(name), *words] if name != "goto" and self.controls.obey(name, [*map(str, words)]):
                pass
            case _ if teaching:
                teaching.obey(command)
