"""Reads cue sheets again when they are saved, in a thread of its own."""

import logging
import threading
from collections.abc import Callable, Iterable
from pathlib import Path

from follower.cues.sheet import CueSheet, WrittenCue
from follower.errors import FollowerError
from follower.support.text import printable

_POLL_SECONDS = 0.15

Check = Callable[[CueSheet, list[WrittenCue]], None]

log = logging.getLogger("follower")


class SheetWatcher:
    """`check` is given the new cues before they are used, and refuses them with a `FollowerError`."""

    def __init__(self, sheets: Iterable[CueSheet], check: Check) -> None:
        self._check = check
        self._sheets = [(sheet, sheet.path) for sheet in sheets if sheet.path]
        self._seen = [sheet.version for sheet, _ in self._sheets]
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="watch cue sheets", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closed.set()

    def poll(self) -> None:
        """A file is read once it has stayed the same for two polls: programs save in several steps."""
        for index, (sheet, path) in enumerate(self._sheets):
            before, self._seen[index] = self._seen[index], sheet.version_now()
            if before == self._seen[index] != sheet.version:
                self._read(sheet, path)

    def _read(self, sheet: CueSheet, path: Path) -> None:
        try:
            cues = sheet.read()
            self._check(sheet, cues)
        except FollowerError as error:
            sheet.problem = f"{error} The cues stay as they were."
            log.warning("%s", sheet.problem)
        else:
            sheet.cues, sheet.problem = cues, ""
            log.info("%s was read again.", printable(path.name))

    def _run(self) -> None:
        while not self._closed.wait(_POLL_SECONDS):
            self.poll()
