"""A PDF, a picture or a folder of pictures as pages.

PDFium and Pillow run in a new process for each question, since a damaged file can crash or hang them.
"""

import json
import re
import subprocess
from functools import lru_cache
from pathlib import Path

from follower.errors import ScoreError
from follower.support.files import reason
from follower.support.processes import Fault, child_command, child_settings, raise_fault
from follower.support.text import printable
from follower.web.pages.limits import MOST_PAGES, SECONDS

_PICTURES = (".jpg", ".jpeg", ".png", ".tif", ".tiff", ".webp")
_APPLES = (".heic", ".heif")
_KEPT = 60  # drawn pages, of about half a megabyte each


class Document:
    """`shapes` is each page's height over its width, and `picture(page)` a JPEG file. Pages count from 0."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve() if path.name in ("", "..") else path
        self.name = printable(self.path.name)
        try:
            self._is_folder = path.is_dir()
            self._files = self._pictures(list(path.iterdir())) if self._is_folder else [path]
            if not self._is_folder:
                path.open("rb").close()
        except OSError as error:
            raise ScoreError(
                f"{printable(str(path))} cannot be read: {reason(error)}. Check the path."
            ) from None
        self._is_pdf = not self._is_folder and path.suffix.lower() not in _PICTURES + _APPLES
        self.shapes: list[float] = json.loads(self._ask(None))
        self.picture = lru_cache(_KEPT)(self._ask)

    def beside(self, ending: str) -> Path:
        """sonata.turns.json for sonata.pdf and the ending "turns.json"."""
        return self.path.with_name(f"{self.path.name if self._is_folder else self.path.stem}.{ending}")

    def _pictures(self, entries: list[Path]) -> list[Path]:
        """In order of their names, with 2 before 10."""
        shown = [entry for entry in entries if not entry.name.startswith(".") and entry.is_file()]
        found = [entry for entry in shown if entry.suffix.lower() in _PICTURES]
        stems = {entry.stem for entry in found}
        if any(entry.suffix.lower() in _APPLES and entry.stem not in stems for entry in shown):
            raise ScoreError(f"{self.name} has HEIC photographs, which are not read. Export them as JPEG.")
        if not found:
            raise ScoreError(f"{self.name} has no JPEG, PNG, TIFF or WebP pictures. Give a folder that has.")
        if len(found) > MOST_PAGES:
            raise ScoreError(f"{self.name} has more than {MOST_PAGES:,} pages, the limit. Split it.")
        return sorted(
            found, key=lambda entry: re.sub(r"\d+", lambda n: n[0].zfill(20), entry.stem.casefold())
        )

    def _ask(self, page: int | None) -> bytes:
        what = self.name if page is None else f"Page {page + 1} of {self.name}"
        question = json.dumps([[str(file.absolute()) for file in self._files], self._is_pdf, page]).encode()
        settings = {key: value for key, value in child_settings().items() if key != "stdin"}
        try:
            child = subprocess.run(child_command(__package__), input=question, timeout=SECONDS, **settings)
            outcome, _, answer = child.stdout.partition(b" ")
            if outcome == b"done" and not child.returncode:
                return answer
            raise_fault(child.stdout)
        except Fault as fault:
            raise ScoreError(f"{what} cannot be shown, {fault}") from None
        except subprocess.TimeoutExpired:
            outcome = b""
        if outcome == b"failed":
            raise ScoreError(printable(answer.decode()))
        raise ScoreError(f"{what} cannot be shown: its reader crashed or hung. Export it again.")
