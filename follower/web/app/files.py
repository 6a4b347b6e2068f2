"""The library as the page lists it, and files that are dropped on it."""

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from aiohttp import web

from follower.errors import FollowerError
from follower.ports.audio.takes import open_take
from follower.practice.library import Kind, Library, Piece, kind_of
from follower.practice.library_settings import PieceSettings
from follower.score.load import load_score
from follower.web.pages.document import Document
from follower.web.server import in_thread
from follower.web.viewer.uploads import receive

_SETTINGS_FOR: dict[Kind, tuple[str, dict[str, str]]] = {
    "pages": ("pages", {"view": "pages"}),
    "recording": ("backing", {"accompaniment": "backing"}),
}


def listing(library: Library) -> list[dict[str, Any]]:
    rows = []
    for piece in library.pieces():
        settings = PieceSettings()
        with suppress(FollowerError):  # it is told when the piece is opened
            settings = library.settings_of(piece)
        row = {"name": piece.name, "kind": piece.kind, "takes": len(piece.takes()), **vars(settings)}
        rows.append({name: value for name, value in row.items() if name != "mixer"})
    return rows


def settings_with(file: Piece) -> dict[str, Any]:
    """The settings that make a PDF the pages of a score, or a recording its backing."""
    name, others = _SETTINGS_FOR[file.kind]
    return {name: file.name, **others}


async def upload(library: Library, request: web.Request) -> Piece:
    """It enters the library only if it can be read."""
    with tempfile.TemporaryDirectory(prefix="follower-", ignore_cleanup_errors=True) as folder:
        path = await receive(request, Path(folder))
        try:
            return await in_thread(_add, library, path)
        except FollowerError as error:
            raise FollowerError(str(error).replace(str(path), path.name)) from None


def _add(library: Library, path: Path) -> Piece:
    kind, title = kind_of(path) or "score", ""
    if kind == "score":
        title = load_score(path).title[:200]
    elif kind == "pages":
        Document(path)
    else:
        open_take(path)
    piece = library.add(path, kind)
    if kind == "score":
        library.remember(piece, title=title)
    _pair_by_name(library, piece)
    return piece


def _pair_by_name(library: Library, new: Piece) -> None:
    """sonata.pdf and sonata.mp3 belong to sonata.musicxml, unless that has others."""
    alike = [piece for piece in library.pieces() if piece.path.stem == new.path.stem]
    for score in (piece for piece in alike if piece.kind == "score"):
        for file in (piece for piece in alike if piece.kind != "score" and new in (piece, score)):
            if not vars(library.settings_of(score))[_SETTINGS_FOR[file.kind][0]]:
                library.remember(score, **settings_with(file))
