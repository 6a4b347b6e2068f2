"""An aligned take."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from follower.alignment.notes import Entry
from follower.alignment.takes import Take
from follower.alignment.timeline import Line
from follower.events import Mistake, Note, Position, Unplayed
from follower.score.model import Score

FORMAT, VERSION = "follower-alignment", 1
_LISTS = (
    "notes",
    "unplayed",
    "mistakes",
    "passages",
    "doubts",
    "path",
    "bars",
    "beats",
    "sync_points",
    "anchors",
)


@dataclass(frozen=True)
class SungNote(Note):
    """A note of `refine="voice"`. Its opening transient lasts from `transient` to `steady`, and holds
    `time`. Its steady part lasts from there to `steady_end`, and its closing transient from there to `end`.
    `mean_pitch` is the steady part's, at A = 440 Hz.
    """

    transient: float
    steady: float
    steady_end: float
    mean_pitch: float | None


@dataclass(frozen=True)
class Passage:
    """Seconds `start` to `end`: the score from `quarter` up to `end_quarter`, in `bar` to `last_bar`."""

    start: float
    end: float
    quarter: float
    end_quarter: float
    bar: int
    last_bar: int


@dataclass(frozen=True, eq=False, repr=False)
class Alignment:
    """The tuples are in order of time. A `Position` here says when the player was at its place."""

    score: Score
    seconds: float
    notes: tuple[Note, ...]
    unplayed: tuple[Unplayed, ...]
    mistakes: tuple[Mistake, ...]
    passages: tuple[Passage, ...]  # each is played straight through; a repeat or a restart begins another
    doubts: tuple[Passage, ...]  # where the alignment is worth checking by ear
    path: tuple[Position, ...]  # every chord, so also the tempo curve
    bars: tuple[Position, ...]
    beats: tuple[Position, ...]
    sync_points: tuple[Position, ...]  # the surest chord of every few seconds
    anchors: tuple[Position, ...]
    source: Take
    entries: list[Entry]  # every note, played or not, in the score's order
    lines: list[Line]  # one for each passage
    tuning: float | None  # hertz

    @property
    def take(self) -> Path:
        return self.source.path

    def __repr__(self) -> str:
        return f"<Alignment of {self.take.name} to {self.score.name}: {len(self.notes)} notes>"

    def events(self) -> list[Note | Unplayed]:
        """The notes, with the unplayed ones where they would have been."""
        times = [note.time for note in self.notes]
        times += sorted(entry.time for entry in self.entries if not entry.played)
        events: list[Note | Unplayed] = [*self.notes, *self.unplayed]
        return [events[index] for index in np.argsort(times, kind="stable")]

    def time_at(self, quarter: float, near: float | None = None) -> float | None:
        """When this place was played: the first time, or the time nearest to `near`. None if never."""
        times = [line.time_at(quarter) for line in self.lines if line.holds(quarter)]
        return min(times, key=lambda time: abs(time - (near or 0)), default=None)

    def quarter_at(self, seconds: float) -> float | None:
        """Where the player was. None outside the passages."""
        for line in reversed(self.lines):
            if line.times[0] <= seconds <= line.times[-1]:
                return float(np.interp(seconds, line.times, line.quarters))
        return None

    def as_dict(self) -> dict[str, Any]:
        """What the JSON export holds."""
        head = {"format": FORMAT, "version": VERSION, "score": self.score.name, "take": self.take.name}
        lists = {name: [dict(vars(item)) for item in getattr(self, name)] for name in _LISTS}
        return {**head, "seconds": self.seconds, **lists}
