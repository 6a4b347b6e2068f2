"""Where a concert stands, kept in a file so that it can go on after a crash."""

import json
import logging
import os
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from follower.errors import FollowerError
from follower.events import Cue, Event, Jump, Position, State
from follower.options import RANGES
from follower.ports.worker import Worker
from follower.session.concert import Concert
from follower.session.stage import Stage
from follower.support.files import reason
from follower.support.stored import check_version, is_number, read_bytes

FORMAT, VERSION = "follower bookmark", 1
_EVERY_SECONDS = 0.25  # and with every cue
_JUST_AFTER = 1e-3  # quarters

log = logging.getLogger("follower")


@dataclass(frozen=True)
class Bookmark:
    number: int  # of the piece, from 1
    name: str
    quarter: float | None  # the cues before it have been passed; None if the piece has not begun
    tempo: float
    is_stopped: bool
    started: tuple[str, ...]  # the tags of the cues whose ends are owed
    mixer: dict[str, Any]  # the accompanist's settings, as the operator left them
    saved: float  # seconds since 1970

    @classmethod
    def read(cls, path: Path) -> "Bookmark | None":
        """None if there is none. A damaged one must not keep the concert from starting."""
        if not path.exists():
            return None
        try:
            content = json.loads(read_bytes(path, 10**6, "a bookmark"))
            check_version(content, path.name, FORMAT, VERSION, "a bookmark")
            del content["format"], content["version"]
            mark = cls(**content)
            is_sound = type(mark.number) is int and is_number(mark.saved, 0, 1e12)
            is_sound &= isinstance(mark.mixer, dict)
            is_sound &= mark.quarter is None or is_number(mark.quarter, 0, 1e9)
            if is_sound and is_number(mark.tempo, *RANGES["tempo"]):
                return replace(mark, name=str(mark.name), started=tuple(map(str, mark.started)))
        except (FollowerError, ValueError, TypeError, RecursionError):
            pass
        log.warning("%s cannot be read, so the concert starts from its first piece.", path)
        return None

    def index_in(self, concert: Concert) -> int | None:
        """Of its piece, which may have been moved in the programme since."""
        named = [index for index, item in enumerate(concert.items) if item.name == self.name]
        return min(named, key=lambda index: abs(index + 1 - self.number), default=None)

    def stage_in(self, concert: Concert, index: int) -> Stage:
        """The piece waiting at this place, about to send the ends that were owed and then its settings."""
        known = concert.items[index].keywords.keys() - {"backing"}
        mixer = {name: value for name, value in self.mixer.items() if name in known}
        # The player may have played on meanwhile: they must be found wherever they are, and not counted in.
        midway: dict[str, Any] = {"concert": False} | dict.fromkeys(known & {"count_in"}, 0)
        changes = {} if self.quarter is None else midway
        try:
            stage = concert.prepare(index, **mixer | changes)
        except FollowerError:  # its parts have been changed since
            stage = concert.prepare(index, **changes)
        if stage.cues:
            ends = stage.cues.sender.ends
            stage.cues.sender.owed = {tag: ends[tag] for tag in self.started if tag in ends}
        if self.quarter is not None:
            stage.goto(min(self.quarter, stage.engine.score.length))
            stage.set_tempo(self.tempo)
        if self.is_stopped:
            stage.stop()
        return stage


class BookmarkSink:
    """Comes after the concert among the sinks. The file is replaced whole, by a thread of its own."""

    def __init__(self, path: Path, concert: Concert) -> None:
        self._path, self._concert = path, concert
        self._worker: Worker[Bookmark] = Worker(self._write, self._report, most=1)

    def load(self, stage: Stage) -> None:
        self._stage, self._kept_at = stage, -_EVERY_SECONDS
        self._quarter: float | None = None
        self._last: Bookmark | None = None

    def send(self, events: list[Event]) -> None:
        stage, is_urgent = self._stage, False
        for event in events:
            is_urgent |= isinstance(event, Cue | Jump | State)
            if isinstance(event, Jump):
                self._quarter = event.quarter
            elif isinstance(event, Position):
                self._quarter = event.quarter + _JUST_AFTER
        if not is_urgent and stage.time < self._kept_at + _EVERY_SECONDS:
            return
        self._kept_at, index = stage.time, self._concert.index
        quarter, started = self._quarter, tuple(stage.cues.sender.owed) if stage.cues else ()
        if stage.cues and quarter is not None:  # only a sure place moves the cues on
            quarter = stage.cues.quarter + 1e-5 * (stage.state != "waiting")
        slowest, fastest = RANGES["tempo"]
        tempo = round(min(max(stage.engine.outlook.tempo, slowest), fastest), 1)
        mixer = stage.accompanist.controls.keywords() if stage.accompanist else {}
        name = self._concert.items[index].name
        mark = Bookmark(index + 1, name, quarter, tempo, stage.engine.stopped, started, mixer, saved=0.0)
        if mark != self._last:
            self._last = mark
            self._worker.put(replace(mark, saved=round(time.time(), 1)))

    def close(self) -> None:
        self._worker.close()

    def remove(self) -> None:
        """The concert has been ended on purpose."""
        self.close()
        with suppress(OSError):
            self._path.unlink()

    def _write(self, marks: list[Bookmark]) -> None:
        draft = self._path.with_suffix(".draft")
        with draft.open("w") as file:
            json.dump({"format": FORMAT, "version": VERSION, **vars(marks[-1])}, file)
            file.flush()
            os.fsync(file.fileno())  # a power cut is a crash too
        with suppress(PermissionError):  # on Windows, while another program reads it
            draft.replace(self._path)

    def _report(self, error: OSError) -> None:
        log.warning("%s is no longer kept: %s. The concert goes on.", self._path, reason(error))
