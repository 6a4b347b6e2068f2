"""Runs the engine over cases in one process. The network's output is cached, so a second run is cheap."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.cases import Case, cache_path
from follower.alignment.listening import pressed
from follower.alignment.takes import Key, KeyTake
from follower.engine import Engine
from follower.events import Event
from follower.hearing.ear import Ear
from follower.hearing.network import WEIGHTS
from follower.hearing.stream import Stream
from follower.hearing.transcriber import Transcriber
from follower.ports.audio.takes import is_midi, open_take
from follower.ports.whole_takes import open_whole
from follower.score.model import Score
from follower.support.files import written

_ASYNCHRONY = 1.0  # quarters by which a truth may go back without a repeat
_MODULES = "stream", "fourier", "spectrum", "tuning", "ear", "transcriber", "layout", "network", "fixed_point"
_HEARING = [
    WEIGHTS,
    *(WEIGHTS.with_name(f"{name}.py") for name in _MODULES),
    *(WEIGHTS.parents[1] / "support" / name for name in ("simd.py", "float32.py")),
]


@dataclass
class Heard:
    case: Case
    score: Score
    classes: np.ndarray  # (frames, pitches, classes)
    levels: np.ndarray  # (frames, pitches)

    def feed(self, engine: Engine) -> Iterator[list[Event]]:
        """Each frame's events, as `engine.frames` would give them."""
        for classes, levels in zip(self.classes, self.levels, strict=True):
            engine.judge.weigh(classes, levels)
            yield engine.follow()


def hear(case: Case) -> Heard:
    if not (path := cache_path([*_HEARING, *case.stems], ".npy")).exists():
        take, frames = open_take(case.take()), []
        stream, ear = Stream(take.sample_rate), Ear(transcriber := Transcriber(), 440.0)
        for block in take.blocks():
            for history in stream.frames(block):
                ear.hear(history)
                frames.append(np.c_[transcriber.classes, transcriber.levels].astype(np.float16))
        with written(path) as draft, draft.open("wb") as file:
            np.save(file, np.array(frames))
    kept = np.load(path)
    return Heard(case, case.written(), kept[..., :-1].astype(np.float32), kept[..., -1].astype(np.float32))


def heard_exactly(case: Case, score: Score) -> KeyTake:
    """The score's notes at the true times, for a take that has just those notes."""
    onsets, keys = case.onsets(), []
    breaks = (np.diff(onsets[:, 2]) != 0) | (np.diff(onsets[:, 1]) < -_ASYNCHRONY)
    for run in np.split(onsets, np.flatnonzero(breaks) + 1):
        quarters, first = np.unique(run[:, 1], return_index=True)
        for note in score.notes:
            if note.length and quarters[0] - 1e-3 <= note.quarter <= quarters[-1] + 1e-3:
                start, end = np.interp([note.quarter, note.quarter + note.length], quarters, run[first, 0])
                keys.append(Key(start, max(end, start + 0.1), note.pitch, note.velocity))
    return KeyTake(case.truth, tuple(sorted(keys)))


def started(case: Case, *, as_keys: bool = False, **options: Any) -> tuple[Engine, Iterator[list[Event]]]:
    """A new engine, and the frames that feed it the take."""
    if as_keys or is_midi(case.stems[0]):
        engine = Engine(case.written(), sample_rate=None, **options)
        frames = pressed(engine, heard_exactly(case, engine.score) if as_keys else open_whole(case.take()))
    else:
        heard = hear(case)
        frames = heard.feed(engine := Engine(heard.score, **options))
    engine.start()
    return engine, frames


def follow(case: Case, **options: Any) -> tuple[Engine, list[Event]]:
    """The events that `replay` would give."""
    engine, frames = started(case, **options)
    return engine, [event for events in frames for event in events]
