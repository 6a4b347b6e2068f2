"""The kept takes of the library: their list, their sound and their reports."""

import asyncio
import secrets
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from aiohttp import web

from follower.errors import FollowerError
from follower.ports.audio.takes import open_take
from follower.ports.whole_takes import open_whole
from follower.practice.learning import feed_profile
from follower.practice.library import Library, Piece
from follower.practice.report import Report
from follower.practice.report_files import report_of, stored_report
from follower.practice.wording import headline
from follower.score.load import load_score
from follower.score.model import Score
from follower.web.report.page import Served, served_page, whole_page
from follower.web.server import in_thread
from follower.web.sound import wav_response, write_playable

_MOST_EARLIER = 50  # takes in a report's progress
_PLAYABLE = 3  # copies that are kept at a time


class Takes:
    def __init__(self, library: Library, on_report: Callable[[], None]) -> None:
        self._library, self._on_report = library, on_report
        self._reporting = threading.Lock()  # one at a time: the engine needs the other core
        self._folder = tempfile.TemporaryDirectory(prefix="follower-", ignore_cleanup_errors=True)
        self._copies: dict[tuple[Path, int], Path] = {}
        self._copying = asyncio.Lock()

    def close(self) -> None:
        self._folder.cleanup()

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/takes", self._list),
            web.get("/take", self._sound),
            web.get("/take-report", self._page),
            web.get("/take-report.html", self._download),
            web.post("/take-report", self._prepare),
        ]

    def report(self, piece: Piece, score: Score, take: Path, part: str) -> Report:
        """The stored one, or else a new one, which goes into the piece's profile if the take is good."""
        with self._reporting:
            if stored := stored_report(score, take):
                return stored
            try:
                report = report_of(score, open_whole(take), keep=True, solo=part or None)
            except (FollowerError, OSError) as error:
                raise FollowerError(str(error).replace(str(take), take.name)) from None
            with suppress(FollowerError):  # a profile that does not fit is told of when the piece is opened
                feed_profile(piece.profile, score, report)
        self._on_report()
        return report

    def _asked(self, request: web.Request) -> tuple[Piece, Path]:
        piece = self._library.piece(request.query.get("piece", ""))
        return piece, piece.take(request.query.get("take", ""))

    def _reports(self, piece: Piece, take: Path) -> tuple[Score, list[Report]]:
        """Of the takes up to this one."""
        score, takes = _score(piece), piece.takes()
        earlier = (stored_report(score, path) for path in takes[: takes.index(take)][-_MOST_EARLIER:])
        last = self.report(piece, score, take, self._library.settings_of(piece).part)
        return score, [*filter(None, earlier), last]

    async def _list(self, request: web.Request) -> web.Response:
        def rows(piece: Piece) -> list[dict[str, Any]]:
            score, found = _score(piece) if piece.score.exists() else None, []
            for take in reversed(piece.takes()):
                report = score and stored_report(score, take)
                words = headline(report) if report else ""
                found.append({"name": take.name, "recorded": take.stat().st_mtime, "headline": words})
            return found

        return web.json_response(await in_thread(rows, self._library.piece(request.query.get("piece", ""))))

    async def _prepare(self, request: web.Request) -> web.Response:
        await in_thread(self._reports, *self._asked(request))
        return web.json_response(None)

    async def _page(self, request: web.Request) -> web.Response:
        piece, take = self._asked(request)
        score, reports = await in_thread(self._reports, piece, take)
        query, again = urlencode({"piece": piece.name, "take": take.name}), urlencode({"open": piece.name})
        served = Served(
            root="",
            sound=f"take?{query}",
            loop=lambda passage: f"./#{again}&loop={passage.quarter},{passage.end_quarter}",
            links=[
                ("Library", "./"),
                ("Play again", f"./#{again}"),
                ("Save for a teacher", f"take-report.html?{query}"),
            ],
        )
        page = await served_page(score, reports, await in_thread(open_whole, take), served)
        return web.Response(text=page, content_type="text/html")

    async def _download(self, request: web.Request) -> web.Response:
        piece, take = self._asked(request)
        score, reports = await in_thread(self._reports, piece, take)
        page = await whole_page(score, reports, [await in_thread(open_whole, take)])
        name = quote(f"{piece.path.stem} {take.stem}.html", errors="replace")
        headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{name}"}
        return web.Response(text=page, content_type="text/html", headers=headers)

    async def _sound(self, request: web.Request) -> web.StreamResponse:
        take = self._asked(request)[1]
        key = take, take.stat().st_mtime_ns
        async with self._copying:
            if key not in self._copies:
                copy = Path(self._folder.name, f"{secrets.token_hex(8)}.wav")
                await in_thread(lambda: write_playable(open_take(take), copy, lambda _: None))
                self._copies[key] = copy
                if len(self._copies) > _PLAYABLE:
                    with suppress(OSError):
                        self._copies.pop(next(iter(self._copies))).unlink()
            return wav_response(self._copies[key])


def _score(piece: Piece) -> Score:
    if not piece.score.exists():
        raise FollowerError(f"{piece.name} has no score yet. Open it and record a run-through.")
    return _read(piece.score, piece.score.stat().st_mtime_ns)


@lru_cache(2)
def _read(path: Path, changed: int) -> Score:
    return load_score(path)
