"""Measure what each of some constants of `follower/tuned.py` does, all at once.

    python benchmarks/tune.py BENCH.py CORPUS... --cases piano 'rubato/*:60' --steps 'timing*1.3' 'jump+2'

Every run has each constant one step up or one step down, in a Hadamard design. So each effect is a mean over
all runs, and one onset that falls either way does not decide it. Move the constants by hand along what it
prints, and run it again. A pattern that ends in `:SECONDS` uses only the start of its takes.
"""

import argparse
import re
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import corpus
import numpy as np
import scipy.linalg

from follower.tuned import Tuned


def _figures(arguments: argparse.Namespace, tuned: Tuned) -> dict[str, float]:
    bench, suites, extra = corpus.load_bench(arguments.bench), {}, {"false": 0, "double": 0}
    for pattern, _, seconds in (words.partition(":") for words in arguments.cases):
        for case in (case for folder in arguments.corpora for case in bench.read_cases(folder, [pattern])):
            heard = corpus.hear(case).until(float(seconds)) if seconds else corpus.hear(case)
            result, onsets = corpus.judge(bench, heard, corpus.follow(heard, tuned)), heard.case.onsets()
            jumps = onsets[0, 2] + np.sum((np.diff(onsets[:, 2]) > 0) & (np.abs(np.diff(onsets[:, 1])) > 2))
            extra["double" if jumps else "false"] += max(result["jumps"] - jumps, 0)
            suites.setdefault(case.suite, []).append(result)
    return {
        f"{suite[:4]}{ms}": np.mean([result[f"hit{ms}"] for result in results])
        for suite, results in suites.items()
        for ms in arguments.ms
    } | extra


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("bench", type=Path, help="bench.py")
    parser.add_argument("corpora", type=Path, nargs="+", help="also what splices.py made")
    parser.add_argument("--cases", nargs="+", required=True, help="suites or patterns")
    parser.add_argument("--steps", nargs="+", required=True, help="NAME+STEP or NAME*FACTOR")
    parser.add_argument("--ms", type=int, nargs="+", default=[50, 250], choices=[50, 100, 250])
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    steps = [re.split("([+*])", step) for step in arguments.steps]
    runs = 2 ** len(steps).bit_length()
    # Turning some columns over spares the design a run with every constant up.
    design = scipy.linalg.hadamard(runs)[:, 1 : len(steps) + 1]
    design = design * np.random.default_rng(0).choice([-1, 1], len(steps))
    settings = []
    for ways in design.tolist():
        values = {}
        for (name, sign, size), way in zip(steps, ways, strict=True):
            value = getattr(Tuned, name)
            values[name] = value + way * float(size) if sign == "+" else value * float(size) ** way
        settings.append(replace(Tuned(), **values))
    with ProcessPoolExecutor(arguments.jobs) as pool:
        results = list(pool.map(partial(_figures, arguments), settings))
    figures = np.array([list(result.values()) for result in results])
    effects = np.r_[figures.mean(axis=0, keepdims=True), design.T @ figures / runs]
    print(" " * 20, *(f"{column:>7}" for column in results[0]))
    for name, row in zip(["mean", *arguments.steps], effects, strict=True):
        print(f"{name:20}", *(f"{value:7.2f}" for value in row))


if __name__ == "__main__":
    main()
