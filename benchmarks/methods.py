"""The papers' methods beside the default, as Markdown tables."""

import argparse
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from benchmarks.cases import Case, read_cases
from benchmarks.scoring import onset_errors
from follower.alignment.metrics import ONSET, measure
from follower.alignment.paths import find_path
from follower.engine import Engine
from follower.events import Position
from follower.options import DURATIONS, OBSERVATIONS, PATHS, TRACKERS

# A sample, of which the first SECONDS are used, keeps the whole comparison to a few minutes.
SAMPLE = {
    "piano": ("piano/bach-fugue-858", "piano/maps-chpn-p15", "piano/maps-muss-1", "piano/maps-scn16-4"),
    "solo": ("solo/flute-allemande-rampal", "solo/flute-syrinx-rhodes", "solo/voice-ave-maria"),
    "chorales": ("chorales/07-vn", "chorales/01-cl-bn", "chorales/03-vn-cl-sx", "chorales/05-vn-cl-sx-bn"),
}
SECONDS = 25.0
# Hoyes's excerpts with their seconds, and his misalignment rates for dtw, hmm and hsmm.
EXCERPTS = {"piano/maps-mz-545-3": 20.5, "piano/maps-deb-clai": 30.6}
HOYES = {
    "poisson": ((0.0, 1.3, 98.7), (20.0, 20.0, 96.7)),
    "chroma": ((0.0, 1.3, 0.0), (18.3, 16.7, 11.7)),
    "psd": ((2.7, 4.0, 0.0), (50.0, 43.3, 58.3)),
}
DUAN_AND_PARDO = {"peaks": (88.4, 96.3, 96.4, 96.4), "chroma": (81.0, 88.5, 89.9, 92.8)}


@dataclass
class Corpus:
    folder: Path | None

    @property
    def sample(self) -> dict[str, tuple[str, ...]]:
        return SAMPLE if self.folder else {"bundled": ("bundled",)}

    def cases(self, patterns: Iterable[str]) -> list[Case]:
        return read_cases(self.folder, list(patterns))

    def live(self, case: Case, seconds: float, **options: Any) -> tuple[np.ndarray, float]:
        """How late each onset is reported, the lag or prediction apart, and the speed in times real time."""
        engine, samples, truth = _prepare(case, seconds, options)
        began = time.process_time()
        events = engine.push(samples)
        speed = engine.time / (time.process_time() - began)
        times, quarters = np.reshape(
            [(e.time, e.quarter) for e in events if isinstance(e, Position)], (-1, 2)
        ).T
        times += engine.options.predict - engine.options.lag
        return onset_errors(
            truth[truth[:, 0] < engine.time - engine.options.lag - 0.25], times, quarters
        ), speed


def _prepare(case: Case, seconds: float, options: dict[str, Any]) -> tuple[Engine, np.ndarray, np.ndarray]:
    samples, rate = soundfile.read(case.take(), dtype="float32")
    truth = case.onsets()
    engine = Engine(case.written(), sample_rate=rate, **options)
    engine.start()
    return engine, samples[: round(seconds * rate)], truth[truth[:, 0] < seconds - 0.25]


def _path(case: Case, seconds: float, path: str, **options: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times and quarters of the path's notes, with no refinement, and the truth."""
    engine, samples, truth = _prepare(case, seconds, options)
    chords, steps = find_path(engine, engine.frames(samples), path)
    notes = [(s["frame"] / 100, n.quarter) for s in steps for n in chords.notes[s["chord"]] if not n.grace]
    times, quarters = np.reshape(sorted(notes), (-1, 2)).T
    return times, quarters, truth


def _onsets(seconds: np.ndarray, quarters: np.ndarray) -> np.ndarray:
    return np.array([(*onset, -1) for onset in zip(seconds, quarters, strict=True)], ONSET)


def _within(errors: list[np.ndarray], *tolerances: float) -> str:
    """Per cent of onsets, as the mean over cases."""
    return " / ".join(
        f"{np.mean([100 * np.mean(np.abs(e) < most) for e in errors]):.1f}" for most in tolerances
    )


def _row(*cells: object, head: bool = False) -> None:
    print("\n" * head + "| " + " | ".join(map(str, cells)) + " |", flush=True)
    if head:
        print("|---" * len(cells) + "|")


def _flags(options: dict[str, Any]) -> str:
    return (
        "`" + " ".join(f"--{name} {value}" for name, value in options.items()) + "`" if options else "default"
    )


def live(corpus: Corpus) -> None:
    _row("live", *corpus.sample, "times real time", head=True)
    methods: list[dict[str, Any]] = [{}]
    for name, choices in (("observation", OBSERVATIONS), ("tracker", TRACKERS), ("durations", DURATIONS)):
        methods += [{name: choice} for choice in choices[1:]]
    for options in (*methods, {"lag": 0.5}, {"predict": 0.5}):
        suites = [
            [corpus.live(case, SECONDS, **options) for case in corpus.cases(p)]
            for p in corpus.sample.values()
        ]
        speed = np.median([speed for suite in suites for _, speed in suite])
        hits = (_within([errors for errors, _ in suite], 0.05, 0.1, 0.25) for suite in suites)
        _row(_flags(options), *hits, f"{speed:.0f}")


def paths(corpus: Corpus) -> None:
    _row("whole take", *corpus.sample, head=True)
    for path in PATHS:
        cells = []
        for patterns in corpus.sample.values():
            found = [_path(case, SECONDS, path) for case in corpus.cases(patterns)]
            errors = [onset_errors(truth, times, quarters) for times, quarters, truth in found]
            cells.append(_within(errors, 0.05, 0.1, 0.25))
        _row(_flags({"path": path}), *cells)


def duan(corpus: Corpus) -> None:
    _row("players", 1, 2, 3, 4, head=True)
    cases = corpus.cases(["chorales"])
    for observation, theirs in DUAN_AND_PARDO.items():
        options = {"observation": observation, "tracker": "particle"}
        groups = [
            [corpus.live(c, 600, **options)[0] for c in cases if len(c.stems) == n] for n in (1, 2, 3, 4)
        ]
        _row(f"theirs, {observation}", *theirs)
        _row(_flags(options), *(_within(errors, 0.25) for errors in groups))


def hoyes(corpus: Corpus) -> None:
    _row(
        "observation", "path", *(f"{name}: {who}" for name in EXCERPTS for who in ("his", "ours")), head=True
    )
    methods = [(o, path, index) for o in HOYES for index, path in enumerate(("dtw", "hmm", "hsmm"))]
    for observation, path, index in (*methods, ("pitch", "hsmm", -1)):
        options = {"observation": observation, "durations": "gaussian" if index == 2 else "kalman"}
        cells: list[object] = []
        for excerpt, (name, seconds) in enumerate(EXCERPTS.items()):
            times, quarters, truth = _path(corpus.cases([name])[0], seconds, path, **options)
            ours = measure(_onsets(times, quarters), _onsets(truth[:, 0], truth[:, 1]))
            cells += [
                HOYES[observation][excerpt][index] if index >= 0 else "",
                f"{ours.misalignment_rate:.1f}",
            ]
        _row(f"`{observation}`", f"`{path}`", *cells)


def main() -> None:
    tables = {table.__name__: table for table in (live, paths, duan, hoyes)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--corpus", type=Path, help="the manual's corpus; or else the bundled takes")
    parser.add_argument("--tables", nargs="+", choices=tables, default=list(tables))
    arguments = parser.parse_args()
    for name in arguments.tables:
        if arguments.corpus or name in ("live", "paths"):  # the others are about the papers' own recordings
            tables[name](Corpus(arguments.corpus))
