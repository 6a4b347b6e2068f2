"""What the library remembers, in a small file beside each piece and one for the folder."""

import json
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from follower.errors import FollowerError
from follower.support.files import written
from follower.support.stored import check_version, is_number, read_bytes
from follower.support.text import decode, excerpt, printable

VERSION = 1
SLOWEST, FASTEST = 0.25, 2.0  # times the written tempo
_MOST_BYTES = 1_000_000
_LONGEST_TEXT = 1000


@dataclass(frozen=True)
class _Stored:
    FORMAT: ClassVar[str]

    @classmethod
    def read(cls, path: Path) -> Self:
        """The defaults if there is no such file."""
        if not path.exists():
            return cls()
        name = printable(path.name)
        damaged = FollowerError(f"{name} is damaged. Mend it, or remove it to begin with new settings.")
        try:
            content = json.loads(decode(read_bytes(path, _MOST_BYTES, "settings"), name))
        except (ValueError, RecursionError):
            raise damaged from None
        check_version(content, name, cls.FORMAT, VERSION, "a file of settings")
        try:
            return cls().changed({key.name: content[key.name] for key in fields(cls) if key.name in content})
        except FollowerError:
            raise damaged from None

    def save(self, path: Path) -> None:
        with written(path) as draft:
            content = {"format": self.FORMAT, "version": VERSION, **asdict(self)}
            draft.write_text(json.dumps(content, indent=1) + "\n", "utf-8")

    def changed(self, changes: dict[str, Any]) -> Self:
        for name, value in changes.items():
            if name not in vars(self) or not self._fits(name, value):
                raise FollowerError(f'"{excerpt(str(value))}" is no value for the setting {excerpt(name)}.')
        return replace(self, **changes)

    def _fits(self, name: str, value: object) -> bool:
        usual = getattr(type(self)(), name)
        return type(value) is type(usual) and len(str(value)) <= _LONGEST_TEXT


@dataclass(frozen=True)
class PieceSettings(_Stored):
    """Text that is empty means none."""

    FORMAT = "follower-piece"

    title: str = ""
    part: str = ""  # as `--solo` takes it; without one, the follower hears who plays
    view: str = "score"  # or "part", or "pages"
    pages: str = ""  # the name of a PDF or picture in the library
    accompaniment: str = "synthesised"  # or "backing", or "none"
    backing: str = ""  # the name of a recording in the library
    speed: float | None = None  # times the written tempo; without one, the profile's or 1
    mixer: dict[str, Any] = field(default_factory=dict)  # the accompanist's keywords
    place: str = ""  # as `--from` takes it
    opened: float = 0.0  # seconds since 1970

    def _fits(self, name: str, value: object) -> bool:
        match name:
            case "view":
                return value in ("score", "part", "pages")
            case "accompaniment":
                return value in ("synthesised", "backing", "none")
            case "speed":
                return value is None or is_number(value, SLOWEST, FASTEST)
            case "opened":
                return is_number(value, 0, 1e11)
            case "mixer":
                return isinstance(value, dict)
        return super()._fits(name, value)


@dataclass(frozen=True)
class LibrarySettings(_Stored):
    FORMAT = "follower-library"

    keeps_takes: bool = True
    input: str = "browser"  # or "audio:NAME", or "midi:NAME"
    output: str = "browser"  # or "computer"

    def _fits(self, name: str, value: object) -> bool:
        if name == "output":
            return value in ("browser", "computer")
        is_known = name != "input" or value == "browser" or str(value).startswith(("audio:", "midi:"))
        return is_known and super()._fits(name, value)
