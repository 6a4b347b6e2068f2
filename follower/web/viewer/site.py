"""The viewer's routes and commands."""

import asyncio
import secrets
import shutil
import tempfile
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from aiohttp import web

from follower.alignment.exports import FORMATS, save
from follower.alignment.takes import KeyTake, Take
from follower.errors import FollowerError, ScoreError, TakeError
from follower.options import OBSERVATIONS, PATHS
from follower.score.load import load_score
from follower.score.model import Score
from follower.web.address import Address
from follower.web.link import State, link_route
from follower.web.server import in_thread, json_bytes, serving
from follower.web.shown import ShownScore, score_routes
from follower.web.sound import wav_response
from follower.web.viewer import uploads
from follower.web.viewer.editing import Editing
from follower.web.viewer.workspace import OpenTake, Workspace

_TICK_SECONDS = 0.1
_KEPT_DOWNLOADS = 8
_TAKE = "/takes/{id:[0-9]{1,9}}"
_CHOICES = {
    "observation": [(name, name) for name in OBSERVATIONS],
    "path": [(name, name) for name in PATHS],
    "format": [(name, f"{found.title} ({found.suffix})") for name, found in FORMATS.items()],
}

Opener = Callable[[Path], Take]


@contextmanager
def viewing(
    score: Score | None, takes: Sequence[Take], open_take: Opener, *, host: str | None = None, **options: Any
) -> Iterator[Address]:
    """Serve the viewer. `open_take` reads what is uploaded, and `options` are those of `align`."""
    with tempfile.TemporaryDirectory(prefix="follower-", ignore_cleanup_errors=True) as folder:
        workspace = Workspace(Path(folder), {"observation": OBSERVATIONS[0], "path": PATHS[0]} | options)
        if score:
            workspace.show(ShownScore(score))
        for take in takes:
            workspace.add(take)
        site = _Site(workspace, open_take)
        with serving("view.html", site.routes(), site.lifetime, host) as address:
            yield address


class _Site:
    def __init__(self, workspace: Workspace, open_take: Opener) -> None:
        self._workspace, self._open_take = workspace, open_take
        self._editing = Editing(workspace, open_take)
        self._run = secrets.token_hex(4)
        self._downloads: dict[str, Path] = {}

    def routes(self) -> list[web.RouteDef]:
        return [
            *score_routes(self._workspace.showing),
            link_route(self._state, self._obey, _TICK_SECONDS),
            web.post("/files", self._receive),
            web.get(_TAKE, self._alignment),
            web.get(f"{_TAKE}/peaks", self._peaks),
            web.get(f"{_TAKE}/sound", self._sound),
            web.post(f"{_TAKE}/exports/{{format}}", self._export),
            web.post("/splice", self._splice),
            web.get("/splice/sound", self._spliced_sound),
            web.post("/splice/{part:audio|edits|cuts}", self._save_splice),
            web.get("/downloads/{number}", self._download),
        ]

    async def lifetime(self, _: web.Application) -> AsyncIterator[None]:
        workspace = self._workspace
        if workspace.shown:
            await workspace.shown.engraver.start()
        working = asyncio.create_task(workspace.work(self._editing.review))
        yield
        working.cancel()
        for id in list(workspace.takes):
            workspace.close(id)
        if workspace.shown:
            await workspace.shown.engraver.close()

    def _state(self) -> State:
        workspace = self._workspace
        return {
            "run": self._run,
            "mostBytes": uploads.MOST_BYTES,
            "choices": _CHOICES,
            "method": {name: workspace.options[name] for name in ("observation", "path")},
            "score": workspace.shown and workspace.shown.id,
            "takes": [opened.state() for opened in workspace.takes.values()],
            **self._editing.state(),
        }

    def _obey(self, command: object) -> None:
        workspace = self._workspace
        match command:
            case ["close", int(id)]:
                workspace.close(id)
                self._editing.review()
            case ["anchors", int(id), list(pairs)] if _are_rows(pairs, 2, int | float):
                workspace.anchor(id, tuple((float(quarter), float(seconds)) for quarter, seconds in pairs))
            case ["edits", list(rows)] if _are_rows(rows, 3, int):
                self._editing.change([(first, last, id) for first, last, id in rows])
            case ["method", observation, path] if observation in OBSERVATIONS and path in PATHS:
                workspace.choose(observation=observation, path=path)

    async def _receive(self, request: web.Request) -> web.Response:
        folder = self._workspace.new_folder()
        try:
            path = await uploads.receive(request, folder)
            try:
                await self._open(path, folder, is_score=request.query.get("role") == "score")
            except FollowerError as error:
                raise FollowerError(str(error).replace(str(path), path.name)) from None
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return web.Response(status=201)

    async def _open(self, path: Path, folder: Path, *, is_score: bool) -> None:
        """The content decides what a file is. A MIDI file is the score if there is none yet."""
        workspace, not_a_take = self._workspace, None
        if not is_score:
            try:
                take = await in_thread(self._open_take, path)
            except TakeError as error:
                not_a_take = error
            else:
                if workspace.shown or not isinstance(take, KeyTake):
                    return workspace.add(take, folder)
        try:
            shown = await in_thread(lambda: ShownScore(load_score(path)))
        except ScoreError:
            if not_a_take and path.suffix.lower() in uploads.SOUND_SUFFIXES:
                raise not_a_take from None
            raise
        finally:
            shutil.rmtree(folder, ignore_errors=True)
        before = workspace.shown
        workspace.show(shown)
        self._editing.change([])
        await shown.engraver.start()
        if before:
            await before.engraver.close()

    def _take(self, request: web.Request) -> OpenTake:
        return self._workspace.aligned(int(request.match_info["id"]))

    async def _alignment(self, request: web.Request) -> web.Response:
        return json_bytes(self._take(request).as_json)

    async def _peaks(self, request: web.Request) -> web.Response:
        return web.Response(body=self._take(request).peaks)

    async def _sound(self, request: web.Request) -> web.StreamResponse:
        return wav_response(self._take(request).sound)

    async def _export(self, request: web.Request) -> web.Response:
        opened, format = self._take(request), request.match_info["format"]
        if format not in FORMATS:
            raise web.HTTPNotFound
        assert opened.alignment
        suffix = FORMATS[format].suffix
        name = opened.take.path.stem + (suffix if suffix == f".{format}" else f"-{format}{suffix}")
        return await self._offer(name, partial(save, opened.alignment, name=format))

    async def _splice(self, _: web.Request) -> web.Response:
        return web.json_response(await self._editing.audition())

    async def _spliced_sound(self, _: web.Request) -> web.StreamResponse:
        return wav_response(await self._editing.sound())

    async def _save_splice(self, request: web.Request) -> web.Response:
        return await self._offer(*await self._editing.writer(request.match_info["part"]))

    async def _offer(self, name: str, write: Callable[[Path], object]) -> web.Response:
        """Make a file and answer with its address, so that the page can show a failure in words."""
        folder = self._workspace.new_folder()
        path = self._downloads[folder.name] = folder / uploads.file_name(name)
        for old in list(self._downloads)[:-_KEPT_DOWNLOADS]:
            shutil.rmtree(self._downloads.pop(old).parent, ignore_errors=True)
        await in_thread(write, path)
        return web.json_response(f"downloads/{folder.name}")

    async def _download(self, request: web.Request) -> web.StreamResponse:
        path = self._downloads.get(request.match_info["number"])
        if path is None:
            raise web.HTTPNotFound
        disposition = f"attachment; filename*=UTF-8''{quote(path.name)}"
        headers = {"Content-Type": "application/octet-stream", "Content-Disposition": disposition}
        return web.FileResponse(path, headers=headers)


def _are_rows(rows: list[Any], length: int, kind: Any) -> bool:
    return all(
        isinstance(row, list)
        and len(row) == length
        and all(isinstance(n, kind) and 0 <= n < 1e9 for n in row)
        for row in rows
    )
