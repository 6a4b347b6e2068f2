"""Search constants of `follower/tuned.py` on a corpus, one at a time, and print what did best."""

import argparse
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import corpus
import numpy as np

from follower.tuned import Tuned

_FALSE_JUMP = 1.5  # points of a take's hit rate that a false jump costs
_WORTH = 0.05  # points that a change must gain
_ADDED = {
    "attack_bias": 0.5,
    "sustain_bias": 0.7,
    "lingering": 1.0,
    "quantile": 0.12,
    "anything": 0.1,
    "leash": 3.0,
}


def _merit(bench: ModuleType, takes: list[corpus.Heard], tuned: Tuned) -> float:
    points = []
    for heard in takes:
        result, onsets = corpus.judge(bench, heard, corpus.follow(heard, tuned)), heard.case.onsets()
        jumps = onsets[0, 2] + np.sum((np.diff(onsets[:, 2]) > 0) & (np.abs(np.diff(onsets[:, 1])) > 4))
        hits = (result["hit50"] + result["hit100"] + 2 * result["hit250"]) / 4
        points.append(hits - _FALSE_JUMP * max(result["jumps"] - jumps, 0))
    return float(np.average(points, weights=[len(heard.classes) ** 0.5 for heard in takes]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bench", type=Path, help="bench.py")
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--cases", nargs="+", default=["*"], help="suites or patterns")
    parser.add_argument("--constants", nargs="+", default=list(vars(Tuned())))
    parser.add_argument("--factor", type=float, default=1.45)
    arguments = parser.parse_args()
    bench, tuned = corpus.load_bench(arguments.bench), Tuned()
    takes = [corpus.hear(case) for case in bench.read_cases(arguments.corpus, arguments.cases)]
    best = _merit(bench, takes, tuned)
    print(f"start {best:.2f}", flush=True)
    for name in arguments.constants:
        first = getattr(tuned, name)
        for way in (1, -1):
            while True:
                now = getattr(tuned, name)
                value = float(
                    f"{now + way * _ADDED[name] if name in _ADDED else now * arguments.factor**way:.3g}"
                )
                merit = _merit(bench, takes, replace(tuned, **{name: value}))
                print(f"{name} = {value}: {merit - best:+.2f}", flush=True)
                if merit < best + _WORTH:
                    break
                tuned, best = replace(tuned, **{name: value}), merit
            if getattr(tuned, name) != first:
                break
    print({name: value for name, value in vars(tuned).items() if value != getattr(Tuned, name)})


if __name__ == "__main__":
    main()
