"""What is open in the viewer: a score, its takes and the edit. One worker aligns the takes in turn.

Only the server's thread changes the lists. The worker writes to the one take that it has in hand.
"""

import asyncio
import json
import logging
import shutil
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from follower.alignment.aligner import align
from follower.alignment.anchors import Anchor
from follower.alignment.result import Alignment
from follower.alignment.takes import Take
from follower.errors import FollowerError, ScoreError, TakeError
from follower.support.text import printable
from follower.web.server import in_thread
from follower.web.shown import ShownScore
from follower.web.sound import PEAKS_PER_SECOND, write_playable
from follower.web.viewer.keys import sounding

MOST_TAKES = 100
_REMEMBERED = 8  # alignments of one take, so that going back to a method or set of anchors is instant
_SLACK = 1e-4  # quarters

Anchors = tuple[tuple[float, float], ...]  # quarter and seconds

log = logging.getLogger("follower")


class _Overtaken(Exception):
    """The take was closed, or is wanted in another way, while it was being worked on."""


@dataclass(eq=False)
class OpenTake:
    id: int
    take: Take
    folder: Path  # for its playable copy, and for the file itself if that was uploaded
    is_upload: bool
    status: str = "waiting"  # reading, aligning, ready, failed or closed
    progress: float = 0.0
    problem: str = ""
    anchors: Anchors = ()
    alignment: Alignment | None = None
    version: int = 0  # of the alignment; 0 while there is none
    as_json: bytes = b""
    peaks: bytes | None = None
    summary: dict[str, Any] = field(default_factory=dict)
    remembered: dict[object, Alignment] = field(default_factory=dict)
    good_anchors: Anchors = ()  # those of `alignment`

    @property
    def name(self) -> str:
        return printable(self.take.path.name)

    @property
    def sound(self) -> Path:
        return self.folder / "playable.wav"

    def state(self) -> dict[str, Any]:
        names = ("id", "name", "status", "progress", "problem", "anchors", "version")
        return {name: getattr(self, name) for name in names} | self.summary


class Workspace:
    def __init__(self, folder: Path, options: dict[str, Any]) -> None:
        """`options` are those of `align`."""
        self.folder, self.options = folder, options
        self.shown: ShownScore | None = None
        self.takes: dict[int, OpenTake] = {}
        self._numbers = count(1)
        self._wanted = asyncio.Event()

    def new_folder(self) -> Path:
        folder = self.folder / str(next(self._numbers))
        folder.mkdir()
        return folder

    def showing(self) -> ShownScore:
        if self.shown is None:
            raise ScoreError("There is no score yet. Drop one on the page.")
        return self.shown

    def aligned(self, id: int) -> OpenTake:
        if id not in self.takes or self.takes[id].alignment is None:
            raise TakeError("That take is closed, or not aligned yet.")
        return self.takes[id]

    def without_folders(self, message: str) -> str:
        for opened in self.takes.values():
            message = message.replace(str(opened.take.path), opened.name)
        return message

    def show(self, shown: ShownScore) -> None:
        self.shown = shown
        for opened in self.takes.values():
            opened.alignment, opened.version, opened.anchors, opened.good_anchors = None, 0, (), ()
            self._want(opened)

    def add(self, take: Take, upload: Path | None = None) -> None:
        """`upload` is the folder that an uploaded take is in."""
        if len(self.takes) >= MOST_TAKES:
            raise TakeError(f"The viewer holds {MOST_TAKES} takes at most. Close some first.")
        opened = OpenTake(next(self._numbers), take, upload or self.new_folder(), upload is not None)
        self.takes[opened.id] = opened
        self._want(opened)

    def close(self, id: int) -> None:
        if opened := self.takes.pop(id, None):
            opened.status = "closed"
            shutil.rmtree(opened.folder, ignore_errors=True)

    def anchor(self, id: int, anchors: Anchors) -> None:
        opened = self.aligned(id)
        opened.anchors = tuple(sorted(anchors, key=lambda anchor: anchor[1]))
        self._want(opened)

    def choose(self, **options: str) -> None:
        self.options = self.options | options
        for opened in self.takes.values():
            self._want(opened)

    async def work(self, on_aligned: Callable[[], None]) -> None:
        while True:
            await self._wanted.wait()
            self._wanted.clear()
            while self.shown and (waiting := [t for t in self.takes.values() if t.status == "waiting"]):
                # Whoever has just dragged a bar line is waiting for it.
                await self._work_on(min(waiting, key=lambda t: t.anchors == t.good_anchors), self.shown)
                on_aligned()

    def _want(self, opened: OpenTake) -> None:
        opened.status, opened.progress, opened.problem = "waiting", 0.0, ""
        self._wanted.set()

    async def _work_on(self, opened: OpenTake, shown: ShownScore) -> None:
        score, anchors, options = shown.score, opened.anchors, self.options

        def begin(status: str) -> Callable[[float], None]:
            def progress(share: float) -> None:
                if opened.status != status:
                    raise _Overtaken
                opened.progress = round(share, 2)

            opened.status, opened.progress = status, 0.0
            return progress

        try:
            if opened.peaks is None:
                progress = begin("reading")
                opened.peaks = await in_thread(_read, opened, progress)
                progress(1)
            progress = begin("aligning")
            places = [Anchor(time, at, str(score.bar_and_beat(at)[0])) for at, time in anchors]
            key = shown.id, anchors, tuple(options.items())
            alignment = opened.remembered.pop(key, None) or await in_thread(
                align, score, opened.take, anchors=places, progress=progress, **options
            )
            as_json = await in_thread(_as_json, alignment)
            progress(1)
        except _Overtaken:
            return
        except Exception as error:  # the other takes must go on, whatever is wrong with this one
            if opened.status in ("reading", "aligning"):
                opened.status, opened.anchors = "failed", opened.good_anchors
                opened.problem = self._explain(opened, error)
            return
        opened.remembered = dict([*opened.remembered.items(), (key, alignment)][-_REMEMBERED:])
        opened.alignment, opened.as_json, opened.good_anchors = alignment, as_json, anchors
        opened.summary = _summary(alignment)
        opened.status, opened.version = "ready", next(self._numbers)

    def _explain(self, opened: OpenTake, error: Exception) -> str:
        if isinstance(error, FollowerError):
            return self.without_folders(str(error))
        log.error("%s could not be aligned: %r", opened.name, error)
        return f"{opened.name} could not be aligned, by a fault of the program. The terminal says more."


def _read(opened: OpenTake, progress: Callable[[float], None]) -> bytes:
    """Write the playable copy, and give its peaks as a byte each: their roots, with the largest at 255."""
    peaks = write_playable(sounding(opened.take), opened.sound, progress)
    return np.uint8(255 * np.sqrt(peaks / max(peaks.max(initial=0), 1e-9))).tobytes()


def _summary(alignment: Alignment) -> dict[str, Any]:
    """`wholeBars` are the indices of the first and last bar that the take plays all of."""
    score, passages = alignment.score, alignment.passages
    start, end = min(p.quarter for p in passages), max(p.end_quarter for p in passages)
    quarters = [bar.quarter for bar in score.bars]

    def bar_at(quarter: float) -> int:
        return max(bisect_right(quarters, quarter + _SLACK) - 1, 0)

    heard = {note.part for note in alignment.notes}
    unheard = (n for n in score.notes if n.part in heard and not start <= n.quarter + _SLACK < end)
    broken = {bar_at(note.quarter) for note in unheard}
    first, last = bar_at(start), bar_at(end - 2 * _SLACK)
    whole = first + (first in broken), last - (last in broken)
    return {
        "seconds": alignment.seconds,
        "bars": (score.bars[first].number, score.bars[last].number),
        "wholeBars": whole if whole[0] <= whole[1] else (first, last),
        "mistakes": len(alignment.mistakes),
    }


def _as_json(alignment: Alignment) -> bytes:
    return json.dumps(alignment.as_dict() | {"peaksPerSecond": PEAKS_PER_SECOND}).encode()
