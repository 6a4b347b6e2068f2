"""A folder of scores, PDFs and backing tracks, with each piece's settings, profile and takes beside it.

Names that come from outside are only ever looked up among the files that are there.
"""

import filecmp
import shutil
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, Literal

from follower.errors import FollowerError
from follower.practice.library_settings import LibrarySettings, PieceSettings
from follower.practice.report_files import report_path
from follower.score.load import load_score
from follower.support.files import reason
from follower.support.text import excerpt, printable

Kind = Literal["score", "pages", "recording"]
MOST_FILES = 5_000

_SUFFIXES: dict[Kind, str] = {
    "score": ".musicxml .xml .mxl .mscz .mscx .gp3 .gp4 .gp5 .mid .midi .kar .mei .krn .abc .asco",
    "pages": ".pdf .jpg .jpeg .png .tif .tiff .webp",
    "recording": ".wav .aif .aiff .flac .ogg .opus .mp3 .m4a .aac .mp4 .mov .caf .webm",
}
_KINDS = {suffix: kind for kind, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
_TRANSCRIPTION = ".transcription.mid"  # the score that a run-through of a PDF has given
_REMOVED = "Removed"


def kind_of(path: Path) -> Kind | None:
    return _KINDS.get(path.suffix.lower())


@dataclass(frozen=True)
class Piece:
    """A file of the library."""

    path: Path
    kind: Kind

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def score(self) -> Path:
        """Of a PDF, this exists only after its run-through."""
        return self.path if self.kind == "score" else self.path.with_name(self.path.stem + _TRANSCRIPTION)

    @property
    def settings_file(self) -> Path:
        return self.path.with_name(f"{self.name}.settings.json")

    @property
    def profile(self) -> Path:
        return self.path.with_name(f"{self.name}.profile.json")

    @property
    def takes_folder(self) -> Path:
        return self.path.with_name(f"{self.name}.takes")

    def takes(self) -> list[Path]:
        """The oldest first."""
        found = (
            path
            for path in _files(self.takes_folder)
            if kind_of(path) == "recording" or path.suffix == ".mid"
        )
        return sorted(found, key=lambda path: path.stem)

    def take(self, name: str) -> Path:
        if found := next((path for path in self.takes() if path.name == name), None):
            return found
        raise FollowerError(
            f'{printable(self.name)} has no take "{excerpt(name)}". It may have been removed.'
        )

    def new_take(self, suffix: str) -> Path:
        with _changing(self.takes_folder):
            self.takes_folder.mkdir(exist_ok=True)
        return _unused(self.takes_folder / f"{datetime.now():%Y-%m-%d %H.%M.%S}{suffix}")


class Library:
    def __init__(self, folder: Path, starters: Iterable[Path] = ()) -> None:
        """A folder that has to be made begins with copies of `starters`."""
        self.folder = folder.absolute()
        self._lock = threading.RLock()
        if folder.exists() and not folder.is_dir():
            raise FollowerError(f"{printable(str(folder))} is a file. Give the folder that your music is in.")
        if not folder.exists():
            with _changing(folder):
                folder.mkdir(parents=True)
                for starter in starters:
                    copy = shutil.copyfile(starter, self.folder / starter.name)
                    self.remember(Piece(copy, "score"), title=load_score(copy).title)
        self._settings_file = self.folder / "library.json"
        self.settings = LibrarySettings.read(self._settings_file)

    def choose(self, changes: dict[str, Any]) -> None:
        self.settings = self.settings.changed(changes)
        self.settings.save(self._settings_file)

    def pieces(self) -> list[Piece]:
        files = sorted(_files(self.folder), key=lambda path: path.name.casefold())
        names = {path.name for path in files}
        transcribed = {path.stem + _TRANSCRIPTION for path in files if kind_of(path) == "pages"}
        found = []
        for path in files:
            # Settings show that a file of another ending, such as .txt, was read as a score.
            kind = kind_of(path) or ("score" if f"{path.name}.settings.json" in names else None)
            if kind and path.name not in transcribed:
                found.append(Piece(path, kind))
        return found[:MOST_FILES]

    def piece(self, name: str) -> Piece:
        if found := next((piece for piece in self.pieces() if piece.name == name), None):
            return found
        raise FollowerError(f'The library has no "{excerpt(name)}". It may have been removed or renamed.')

    def settings_of(self, piece: Piece) -> PieceSettings:
        return PieceSettings.read(piece.settings_file)

    def remember(self, piece: Piece, **changes: Any) -> PieceSettings:
        with self._lock:
            before = self.settings_of(piece)
            if (settings := before.changed(changes)) != before or not piece.settings_file.exists():
                settings.save(piece.settings_file)
            return settings

    def add(self, file: Path, kind: Kind) -> Piece:
        """Move a file in. It gets another name if a different file has its own."""
        with self._lock, _changing(self.folder):
            if len(self.pieces()) >= MOST_FILES:
                raise FollowerError(f"The library holds {MOST_FILES:,} files, the limit. Remove some first.")
            path = self.folder / file.name
            if not (path.is_file() and filecmp.cmp(file, path, shallow=False)):
                shutil.move(file, path := _unused(path))
            return Piece(path, kind)

    def remove(self, piece: Piece) -> str:
        """With all that belongs to it. Returns what `restore` takes."""
        own = [piece.path, piece.settings_file, piece.profile, piece.takes_folder]
        if piece.kind == "pages":
            own += [piece.score, piece.path.with_name(f"{piece.path.stem}.turns.json")]
        return self._set_aside(own)

    def remove_take(self, take: Path) -> str:
        return self._set_aside([take, report_path(take)])

    def removed(self) -> list[str]:
        """The names of the removals that can be undone, the latest first."""
        with suppress(OSError):
            folders = [path for path in (self.folder / _REMOVED).iterdir() if _is_removal(path)]
            return sorted((path.name for path in folders), reverse=True)
        return []

    def restore(self, removal: str) -> None:
        with self._lock, _changing(self.folder):
            source = self._removal(removal)
            moves = {
                path: self.folder / path.relative_to(source)
                for path in source.rglob("*")
                if not path.is_dir()
            }
            if taken := next((path for path in moves.values() if path.exists()), None):
                raise FollowerError(
                    f"The library has another {printable(taken.name)} by now. Remove that first."
                )
            for old, new in moves.items():
                new.parent.mkdir(parents=True, exist_ok=True)
                old.rename(new)
            shutil.rmtree(source)

    def delete(self, removal: str) -> None:
        """For good."""
        with self._lock, _changing(self.folder):
            shutil.rmtree(self._removal(removal))

    def _set_aside(self, paths: list[Path]) -> str:
        with self._lock, _changing(self.folder):
            aside = self.folder / _REMOVED / f"{datetime.now():%Y%m%d-%H%M%S-%f} {paths[0].name}"
            for path in filter(Path.exists, paths):
                new = aside / path.relative_to(self.folder)
                new.parent.mkdir(parents=True, exist_ok=True)
                path.rename(new)
            return aside.name

    def _removal(self, name: str) -> Path:
        if name not in self.removed():
            raise FollowerError("That is no longer among the removed files.")
        return self.folder / _REMOVED / name


def _is_removal(path: Path) -> bool:
    """Whether `_set_aside` made it: the user may have a folder of that name too."""
    try:
        datetime.strptime(path.name.partition(" ")[0], "%Y%m%d-%H%M%S-%f")
    except ValueError:
        return False
    return path.is_dir() and not path.is_symlink()


def _files(folder: Path) -> list[Path]:
    with suppress(OSError):
        return [path for path in folder.iterdir() if not path.name.startswith(".") and path.is_file()]
    return []


def _unused(path: Path) -> Path:
    numbered = (path.with_stem(f"{path.stem} {number}") if number > 1 else path for number in count(1))
    return next(name for name in numbered if not name.exists())


@contextmanager
def _changing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FollowerError(
            f"{printable(str(folder))} cannot be changed: {reason(error)}. Check its permissions."
        ) from None
