"""Search the constants of `follower/tuned.py` on a corpus, by an evolution strategy, and print them.

Each trial follows one stretch of one take twice, with all constants nudged in opposite directions.
"""

import argparse
import json
import time
from dataclasses import asdict, replace
from pathlib import Path
from types import ModuleType

import corpus
import numpy as np

from follower.engine import Follower
from follower.events import Jump, Position
from follower.tuned import Tuned

# How often each suite is drawn.
_SUITES = {
    "piano": 2,
    "solo": 2,
    "chorales": 1.5,
    "rubato": 3,
    "long": 1.5,
    "room": 1.5,
    "rehearsal": 3,
    "notation": 1,
}
_STRETCH_SECONDS = 20
_JUMP_COST = 0.06  # of a false jump, against 1 for missing every note of the stretch
_ADDED = {"attack_bias": 0.35, "sustain_bias": 0.5, "lingering": 0.7, "quantile": 0.07, "anything": 0.05}
_FIXED = {"rival", "wary", "lost"}  # hit rates say too little of these
_SPREAD = 0.22  # of the logarithm of every other constant


def _nudged(tuned: Tuned, names: list[str], steps: np.ndarray) -> Tuned:
    values = asdict(tuned)
    for name, step in zip(names, steps.tolist(), strict=True):
        values[name] = (
            values[name] + _ADDED[name] * step if name in _ADDED else values[name] * np.exp(_SPREAD * step)
        )
    return Tuned(**values)


def _merit(bench: ModuleType, heard: corpus.Heard, onsets: np.ndarray, tuned: Tuned) -> float:
    from_start = onsets[0, 0] == heard.case.onsets()[0, 0]
    first = 0 if from_start else max(round(onsets[0, 0] * 100) - 3, 0)
    engine = type("Retuned", (Follower,), {"_tuned": tuned})(heard.score)
    if not from_start:
        engine._wait_at(onsets[0, 1] - 0.001)
    events = []
    for classes in heard.classes[first : round(onsets[-1, 0] * 100) + 30]:
        engine._judge.weigh(classes)
        events += engine._follow()
    places = np.array(
        [(-9, 0)] + [(e.time + first / 100, e.quarter) for e in events if isinstance(e, Position)]
    )
    errors = np.abs(bench.onset_errors(onsets, *places.T))
    hits = np.mean([1 / (1 + (errors / limit) ** 6) for limit in (0.05, 0.1, 0.25, 0.25)])
    leaps = np.sum((np.diff(onsets[:, 2]) > 0) & (np.abs(np.diff(onsets[:, 1])) > 4)) + (
        onsets[0, 2] > 0 and from_start
    )
    return float(hits - _JUMP_COST * min(max(sum(isinstance(e, Jump) for e in events) - leaps, 0), 2))


def _stretch(rng: np.random.Generator, heard: corpus.Heard) -> np.ndarray:
    onsets = heard.case.onsets()
    times = onsets[:, 0]
    if onsets[-1, 2] > onsets[0, 2]:
        broken = times[np.argmax(onsets[:, 2] > 0) - 1]
        return onsets[(times > broken - 8) & (times < times[onsets[:, 2] > 0][0] + 10)]
    start = (
        0 if onsets[0, 2] or heard.case.suite == "room" else rng.uniform(-8, times[-1] - _STRETCH_SECONDS + 5)
    )
    return onsets[times >= start][
        : max(np.sum((times >= start) & (times < max(start, times[0]) + _STRETCH_SECONDS)), 3)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bench", type=Path, help="bench.py")
    parser.add_argument("corpus", type=Path)
    parser.add_argument("cases", nargs="*", default=list(_SUITES))
    parser.add_argument("--minutes", type=float, default=30, help="of one core")
    parser.add_argument("--rate", type=float, default=0.05, help="spreads per trial")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    bench, rng, tuned = corpus.load_bench(arguments.bench), np.random.default_rng(arguments.seed), Tuned()
    takes = [corpus.hear(case) for case in bench.read_cases(arguments.corpus, arguments.cases)]
    suites = [heard.case.suite for heard in takes]
    chances = np.array([_SUITES[suite] / suites.count(suite) for suite in suites])
    names, trials = [name for name in asdict(tuned) if name not in _FIXED], 0
    while (done := time.process_time() / (60 * arguments.minutes)) < 1:
        heard = takes[rng.choice(len(takes), p=chances / chances.sum())]
        onsets, steps = _stretch(rng, heard), rng.choice([-1.0, 1.0], len(names))
        up, down = (_merit(bench, heard, onsets, _nudged(tuned, names, way * steps)) for way in (1, -1))
        # One lost take must not outweigh fifty that were a little better.
        gain = np.sign(up - down) * np.sqrt(min(abs(up - down), 0.2) / 0.03)
        tuned, trials = _nudged(tuned, names, arguments.rate * (1.2 - done) * gain * steps), trials + 1
        tuned = replace(tuned, ghost_fit=min(tuned.ghost_fit, 0.8))
        if trials % 50 == 0:
            print(
                trials, json.dumps({name: float(f"{getattr(tuned, name):.3g}") for name in names}), flush=True
            )


if __name__ == "__main__":
    main()
