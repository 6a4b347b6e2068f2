"""The scores of a library's latest pieces, read before they are opened: a quartet takes seconds."""

import threading
from collections import OrderedDict
from contextlib import suppress
from pathlib import Path

from follower.errors import FollowerError
from follower.practice.library import Library, Piece
from follower.score.load import load_score
from follower.score.model import Score

KEPT = 4  # scores; a quartet needs about 15 MB

_Version = tuple[Path, int, int]  # a file with its time and size


class ReadAhead:
    """Any thread may call it."""

    def __init__(self, library: Library) -> None:
        self._library, self._lock = library, threading.Lock()
        self._scores: OrderedDict[_Version, Score] = OrderedDict()
        self._tried: set[_Version] = set()

    def score(self, path: Path) -> Score:
        """As `load_score` gives it now."""
        try:
            version = _version(path)
        except OSError:
            return load_score(path)  # which says why not
        with self._lock:
            score = self._scores[version] = self._scores.get(version) or load_score(path)
            self._scores.move_to_end(version)
            if len(self._scores) > KEPT:
                self._scores.popitem(last=False)
            return score

    def read_one(self) -> None:
        """The first that has not been tried of the pieces that were last opened or added."""
        with suppress(FollowerError, OSError):  # it is told when the piece is opened
            pieces = [piece for piece in self._library.pieces() if piece.kind == "score"]
            for piece in sorted(pieces, key=_last_used, reverse=True)[:KEPT]:
                if (version := _version(piece.score)) not in self._tried:
                    self._tried.add(version)
                    self.score(piece.score)
                    return


def _version(path: Path) -> _Version:
    status = path.stat()
    return path, status.st_mtime_ns, status.st_size


def _last_used(piece: Piece) -> float:
    """Its settings are written whenever it is opened."""
    return (piece.settings_file if piece.settings_file.exists() else piece.path).stat().st_mtime
