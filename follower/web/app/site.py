"""Joins the library, the practising and the page. Slow commands are carried out in order, in one thread."""

import asyncio
import io
import logging
import queue
import secrets
import threading
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from aiohttp import web

from follower.errors import FollowerError
from follower.ports.remote import Remote
from follower.practice.library import Library
from follower.practice.read_ahead import ReadAhead
from follower.practice.wording import headline
from follower.session.background import computer_inputs
from follower.session.open_piece import NO_SCORE, OpenPiece
from follower.session.practising import Practising
from follower.web.address import Address
from follower.web.app import files
from follower.web.app.run_through import RunThrough
from follower.web.app.takes import Takes
from follower.web.audio_link import AudioLink, Devices
from follower.web.link import State, link_route
from follower.web.live_view import TICK_SECONDS, LiveView, ShownPiece
from follower.web.pages.document import Document
from follower.web.server import in_thread, serving
from follower.web.shown import ShownScore
from follower.web.viewer.uploads import MOST_BYTES

_LOOK_SECONDS = 3.0  # between two looks at the folder, into which files may also be put by hand
_END_SECONDS = 15
_MOST_WAITING = 100  # commands
_SETTABLE = {"part", "view", "pages", "accompaniment", "backing", "speed"}

log = logging.getLogger("follower")


@contextmanager
def app_served(library: Library, address: Address, fingerprint: str = "") -> Iterator[None]:
    """`fingerprint` is that of the address's certificate."""
    site = Site(library, address, fingerprint)
    try:
        with serving("app.html", site.routes(), site.lifetime, address):
            yield
    finally:
        site.close()


class Site:
    def __init__(self, library: Library, address: Address, fingerprint: str) -> None:
        self._library, self._address = library, address
        self._view = LiveView(Remote(), ShownPiece(ShownScore(NO_SCORE)))
        self._practising = Practising(library, [self._view], self._later, self._keep, self._warn)
        self._takes = Takes(library, self._look)
        self._read_ahead, self._is_opening = ReadAhead(library), False
        self._run_through: RunThrough | None = None
        self._shown: tuple[OpenPiece, object] | None = None  # the piece in `_view`, and how it is shown
        self._work: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        tablet = {"urls": address.urls, "fingerprint": fingerprint} if address.tls else None
        self._told: State = {"run": secrets.token_hex(4), "folder": str(library.folder), "tablet": tablet}
        self._told |= {"mostBytes": MOST_BYTES, "inputs": [], "busy": False}
        self._told |= dict.fromkeys(("piece", "notice", "lastTake", "undo"))
        self._look()
        threading.Thread(target=self._work_forever, name="app", daemon=True).start()

    def close(self) -> None:
        with suppress(TimeoutError):
            self._later(self._practising.close).result(_END_SECONDS)
        self._takes.close()

    def routes(self) -> list[web.RouteDef]:
        return [
            *self._view.routes(),
            *self._takes.routes(),
            AudioLink(self._devices, self._meet).route(),
            link_route(self._state, self._obey, TICK_SECONDS),
            web.post("/files", self._upload),
            web.post("/finish", self._finish),
            web.get("/tablet.svg", self._qr_code),
        ]

    async def lifetime(self, app: web.Application) -> AsyncIterator[None]:
        async def watch() -> None:
            while True:
                await asyncio.sleep(_LOOK_SECONDS)
                if not self._practising.opened:
                    await in_thread(self._look)
                    await in_thread(self._read_ahead.read_one)

        watching = asyncio.create_task(watch())
        async for _ in self._view.lifetime(app):
            yield
        watching.cancel()

    def _state(self) -> State:
        practising, running, loop = self._practising, self._practising.running, self._practising.loop
        state = (
            self._view.state() | self._told | {"phase": "running", "choices": vars(self._library.settings)}
        )
        state["input"] = running and {"fault": running.source.fault, "failure": running.failure}
        state["recording"] = int(running.source.take_seconds) if running and running.source.take else None
        state["lead"] = running and round(running.lead, 3)
        shown = ("start", "end", "rises", "speed", "passes", "clean_passes", "verdict")
        state["loop"] = loop and {name: vars(loop)[name] for name in shown}
        state["runThrough"] = self._run_through.state() if self._run_through and practising.opened else None
        return state

    def _obey(self, command: object) -> None:
        library, practising = self._library, self._practising
        if self._work.qsize() > _MOST_WAITING:
            raise FollowerError("The app is busy. Try again in a moment.")
        match command:
            case ["open", str(name)]:
                self._later(lambda: self._open(name))
            case ["close"]:
                self._later(practising.close)
            case ["set", dict(changes)] if changes.keys() <= _SETTABLE:
                self._later(lambda: practising.change(changes))
            case ["choose", dict(changes)]:
                self._later(lambda: practising.choose(changes))
            case ["inputs"]:
                self._later(lambda: self._tell(inputs=computer_inputs()))
            case ["loop", int(start) | float(start), int(end) | float(end), bool(rises)]:
                self._later(lambda: practising.set_loop(start, end, rises=rises))
            case ["unloop"]:
                self._later(practising.end_loop)
            case ["attach", str(file), str(piece)]:
                self._later(lambda: self._attach(file, piece))
            case ["remove", str(name)]:
                self._later(lambda: self._remove(name))
            case ["remove", str(name), str(take)]:
                self._later(lambda: self._tell(undo=library.remove_take(library.piece(name).take(take))))
            case ["restore", str(removal)]:
                self._later(lambda: library.restore(removal))
            case ["delete", str(removal)]:
                self._later(lambda: library.delete(removal))
            case ["run-through", list(words)] if self._run_through:
                self._later(partial(self._run_through.obey, words))
            case _ if self._is_opening:  # the score is shown before there is an engine to obey
                self._later(lambda: self._obey_now(command))
            case _:
                self._obey_now(command)

    def _obey_now(self, command: object) -> None:
        if self._practising.opened and (running := self._practising.running):
            self._view.controls = running.session.remote
            self._view.obey(command)

    def _later(self, work: Callable[[], object]) -> Future[None]:
        done: Future[None] = Future()
        done.set_running_or_notify_cancel()

        def attempt(step: Callable[[], object]) -> None:
            try:
                step()
            except FollowerError as error:
                self._warn(str(error))
            except Exception as error:
                self._warn("That failed, by a fault of the program. The terminal says more.")
                log.error("A command of the page failed: %r", error)

        def run() -> None:
            self._tell(busy=True)
            for step in (work, self._show, self._look):
                attempt(step)
            self._tell(busy=not self._work.empty())
            done.set_result(None)

        self._work.put(run)
        return done

    def _work_forever(self) -> None:
        while True:
            self._work.get()()

    def _tell(self, **changes: Any) -> None:
        self._told.update(changes)

    def _warn(self, sentence: str) -> None:
        self._tell(notice=[secrets.token_hex(4), sentence])

    def _look(self) -> None:
        self._tell(library=files.listing(self._library), removed=self._library.removed())

    def _open(self, name: str) -> None:
        def show() -> None:
            self._view.wait_at(opened.quarter)
            self._show()

        opened = OpenPiece(self._library, self._library.piece(name), self._read_ahead.score)
        self._is_opening = True
        try:
            self._practising.open(opened, show)
        finally:
            self._is_opening = False
        self._tell(lastTake=None)

    def _attach(self, file: str, name: str) -> None:
        found, opened = self._library.piece(file), self._practising.opened
        if found.kind == "score":
            raise FollowerError(f"{file} is a score of its own.")
        if not (opened and opened.piece.name == name):
            self._open(name)
        self._practising.change(files.settings_with(found))

    def _remove(self, name: str) -> None:
        if (opened := self._practising.opened) and opened.piece.name == name:
            self._practising.close()
        self._tell(undo=self._library.remove(self._library.piece(name)))

    def _show(self) -> None:
        """Bring the view up to date with the piece that is open."""
        if not (opened := self._practising.opened):
            self._view.piece = self._view.piece if self._shown is None else ShownPiece(ShownScore(NO_SCORE))
            self._shown = self._run_through = None
            return self._tell(piece=None)
        settings, piece = opened.settings, opened.piece
        solo = opened.solo if settings.view == "part" else None
        pages = piece.name if piece.kind == "pages" else settings.pages if settings.view == "pages" else ""
        if self._shown != (opened, (solo, pages)):
            shown = ShownScore(opened.score, solo)
            try:
                self._view.piece = ShownPiece(
                    shown, Document(self._library.piece(pages).path) if pages else None
                )
            except FollowerError as error:
                self._warn(str(error))
                if piece.kind == "pages":
                    self._practising.close()
                    return self._show()
                opened.change(view="score")
                return self._show()
            self._shown, document = (opened, (solo, pages)), self._view.piece.document
            self._run_through = None
            if document and not opened.has_score:
                self._run_through = RunThrough(self._practising, document, lambda: self._learnt(opened))
        about = {"name": piece.name, "kind": piece.kind, "parts": list(opened.parts.items())}
        self._tell(piece=vars(settings) | about | {"tempi": [(t.quarter, t.bpm) for t in opened.score.tempi]})

    def _learnt(self, opened: OpenPiece) -> None:
        self._later(lambda: self._open(opened.piece.name) if self._practising.opened is opened else None)

    def _keep(self, opened: OpenPiece, take: Path) -> None:
        if not opened.has_score:
            return self._run_through.keep_turns(take) if self._run_through else None
        piece, part = opened.piece, opened.solo.name if opened.solo else ""
        self._tell(lastTake=(last := {"piece": piece.name, "take": take.name}))

        def report() -> None:
            try:
                words = {"headline": headline(self._takes.report(piece, opened.score, take, part))}
            except FollowerError as error:
                words = {"failure": str(error)}
            if self._told["lastTake"] is last:
                self._tell(lastTake=last | words)

        threading.Thread(target=report, name="report", daemon=True).start()

    def _devices(self) -> Devices:
        running = self._practising.running
        return (running.microphone, running.speaker) if running else (None, None)

    async def _meet(self, sample_rate: int, latency: float) -> None:
        await asyncio.wrap_future(self._later(lambda: self._practising.meet_browser(sample_rate, latency)))

    async def _upload(self, request: web.Request) -> web.Response:
        piece = await files.upload(self._library, request)
        await in_thread(self._look)
        return web.json_response({"name": piece.name, "kind": piece.kind})

    async def _finish(self, _: web.Request) -> web.Response:
        """Answers with the take that this has ended, if one."""
        before = self._told["lastTake"] or {}
        await asyncio.wrap_future(self._later(self._practising.finish))
        after = self._told["lastTake"] or {}
        return web.json_response(after if after.get("take") != before.get("take") else None)

    async def _qr_code(self, _: web.Request) -> web.Response:
        import segno

        segno.make_qr(self._address.urls[0], error="l").save(
            picture := io.BytesIO(), "svg", light="#fff", omitsize=True
        )
        return web.Response(body=picture.getvalue(), content_type="image/svg+xml")
