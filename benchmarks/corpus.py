"""Runs the engine over a benchmark corpus in one process, with the network's output cached, for tuning.

The corpus is a folder with `cases.csv`; the script that scores it (`bench.py`) is given beside it.
"""

import hashlib
import importlib.util
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import soundfile

from follower.engine import Engine
from follower.events import Event, Jump, Mistake, Position
from follower.hearing.network import WEIGHTS
from follower.score.load import load_score
from follower.score.model import Score
from follower.tuned import Tuned

COUNTS = ("audio_s", "jumps", "mistakes", "reports", "sure", "sure_and_right")  # of `judge`: they add up


def load_bench(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location("bench", path)
    assert spec and spec.loader
    sys.modules["bench"] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@dataclass
class Heard:
    case: Any
    score: Score
    classes: np.ndarray  # (frames, pitches, classes)

    def until(self, seconds: float) -> "Heard":
        onsets = self.case.onsets()
        case = SimpleNamespace(**vars(self.case), onsets=lambda: onsets[onsets[:, 0] < seconds - 0.5])
        return Heard(case, self.score, self.classes[: round(100 * seconds)])


@cache
def _folder() -> Path:
    names = "stream", "fourier", "spectrum", "tuning", "ear", "pitch", "network", "fixed_point"
    sources = [WEIGHTS, *(WEIGHTS.with_name(f"{name}.py") for name in names)]
    sources += [WEIGHTS.parents[1] / name for name in ("lanes.py", "elementary.py")]
    digest = hashlib.sha1(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
    folder = Path(tempfile.gettempdir(), "follower-heard", digest)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def hear(case: Any) -> Heard:
    score, path = load_score(case.score), _folder() / f"{case.suite}-{case.name}.npy"
    if not path.exists():
        samples, rate = soundfile.read(case.take(), dtype="float32")
        engine = Engine(score, sample_rate=rate)
        engine.stop()
        np.save(path, np.array([engine.judge.classes.copy() for _ in engine.frames(samples)]))
    return Heard(case, score, np.asarray(np.load(path, "c")))


def follow(heard: Heard, tuned: Tuned, **options: Any) -> list[Event]:
    """The events that `replay` would give with these constants."""
    engine = Engine(heard.score, tuned, **options)
    engine.start()
    events = []
    for classes in heard.classes:
        engine.judge.weigh(classes)
        events += engine.follow()
    return events


def judge(bench: ModuleType, heard: Heard, events: list[Event]) -> dict[str, Any]:
    """The benchmark's figures, with the jumps and how well confidence is placed."""
    rows = np.array([(e.time, e.quarter, e.confidence) for e in events if isinstance(e, Position)]).reshape(
        -1, 3
    )
    times, quarters, confidences = rows.T
    onsets = heard.case.onsets()
    inside, right = np.zeros(len(times), bool), np.zeros(len(times), bool)
    for stretch in np.unique(onsets[:, 2]):
        seconds, written, _ = onsets[onsets[:, 2] == stretch].T
        within = (times >= seconds[0]) & (times <= seconds[-1])
        bars = np.searchsorted([bar.quarter for bar in heard.score.bars], quarters, "right") - 1
        beats = np.array([bar.unit for bar in heard.score.bars])[bars]
        inside |= within
        right |= within & (np.abs(quarters - np.interp(times, seconds, written)) <= beats)
    sure = inside & (confidences > 0.9)
    return bench.judge(heard.case, times, quarters) | {
        "jumps": sum(isinstance(event, Jump) for event in events),
        "mistakes": sum(isinstance(event, Mistake) for event in events),
        "reports": int(inside.sum()),
        "sure": int(sure.sum()),
        "sure_and_right": int((sure & right).sum()),
        "audio_s": len(heard.classes) / 100,
        "cpu_s": 1.0,
    }
