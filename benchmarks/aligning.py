"""Per cent of notes that `align` places within 50, 100 and 250 ms; the same for chords, and confidence.

It also counts the mistakes that were claimed. `--tune attack spread` searches those constants of
`alignment/weights.py`.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from benchmarks import corpus, scoring
from benchmarks.cases import Case, case_parser, read_cases
from follower.alignment.activations import ActivationBuffer
from follower.alignment.aligner import finish
from follower.alignment.listening import Listened
from follower.alignment.paths import find_path
from follower.alignment.weights import Weights
from follower.errors import TakeError
from follower.ports.whole_takes import open_whole

COLUMNS = (
    "hit50",
    "hit100",
    "hit250",
    "median_ms",
    "chords50",
    "chords_ms",
    "sure",
    "sure100",
    "doubtful100",
    "mistakes",
)


def first_pass(case: Case) -> Listened:
    (engine, frames), buffer = corpus.started(case), ActivationBuffer()
    chords, steps = find_path(engine, (buffer.add(engine.judge.classes) for _ in frames))
    return Listened(chords, buffer.close(), steps, None, engine.sure_share)


def figures(case: Case, listened: Listened, weights: Weights) -> list[float]:
    """As COLUMNS. Sure onsets have a confidence over 0.9, doubtful under 0.5. Mistakes are per 1000 notes."""
    try:
        alignment = finish(listened, open_whole(case.take()), [], "notes", weights)
    except TakeError:
        return [0, 0, 0, np.inf, 0, np.inf, 0, np.nan, np.nan, 0]
    onsets = case.onsets()
    notes, chords = (
        1000
        * np.abs(scoring.onset_errors(onsets, *np.array([(item.time, item.quarter) for item in items]).T))
        for items in ([note for note in alignment.notes if not note.grace], alignment.path)
    )
    confidences = np.interp(
        onsets[:, 0], *np.array([(chord.time, chord.confidence) for chord in alignment.path]).T
    )
    sure, doubtful = chords[confidences > 0.9], chords[confidences < 0.5]
    return [
        *(100 * np.mean(notes < ms) for ms in (50, 100, 250)),
        np.median(notes),
        100 * np.mean(chords < 50),
        np.median(chords),
        100 * len(sure) / len(chords),
        *(100 * np.mean(errors < 100) if len(errors) else np.nan for errors in (sure, doubtful)),
        1000 * len(alignment.mistakes) / len(alignment.notes),
    ]


def table(passes: dict, weights: Weights, *, each: bool = False) -> dict[str, np.ndarray]:
    suites, rows = defaultdict(list), {}
    for case, listened in passes.items():
        suites[case.suite].append(figures(case, listened, weights))
        rows |= {f"{case.suite}/{case.name}": np.array(suites[case.suite][-1])} if each else {}
    medians = np.array([name.endswith("_ms") for name in COLUMNS])
    for suite, values in suites.items():
        known = np.ma.masked_invalid(values)
        rows[suite] = np.where(medians, np.median(values, axis=0), known.mean(axis=0).filled(np.nan))
    return rows


def tuned(passes: dict, weights: Weights, names: list[str]) -> Weights:
    """One constant at a time, by the chords' times, since the truth has none for single notes."""

    def merit(weights: Weights) -> float:
        return float(np.mean([row[[1, 2, 4]].mean() for row in table(passes, weights).values()]))

    best = merit(weights)
    for name in names:
        for factor in (1.5, 1 / 1.5):
            start = weights
            while (
                value := merit(trial := replace(weights, **{name: getattr(weights, name) * factor}))
            ) > best + 0.02:
                weights, best = trial, value
            if weights is not start:
                break
        print(f"{name} = {getattr(weights, name):.3g}: {best:.2f}", flush=True)
    return weights


def main() -> None:
    parser = case_parser(__doc__)
    parser.add_argument("--tune", nargs="+", default=[], metavar="CONSTANT")
    parser.add_argument("--each", action="store_true", help="a row for every case")
    arguments = parser.parse_args()
    passes = {case: first_pass(case) for case in read_cases(arguments.corpus, arguments.cases)}
    weights = tuned(passes, Weights(), arguments.tune) if arguments.tune else Weights()
    rows = table(passes, weights, each=arguments.each)
    scoring.print_table({name: dict(zip(COLUMNS, row, strict=True)) for name, row in rows.items()})
