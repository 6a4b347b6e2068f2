"""What a profile gains on a take that it was not learnt from, and costs on a different reading.

`foresight` is the mean distance from when the engine expected a chord, 100 ms after the one before, to when
it came: what an accompanist depends on. The simulated player has habits (phrasing, uneven beats, held notes),
varies them from take to take, and plays legato in noise. The recorded pairs are measured
if the corpus has them.
"""

import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile

from benchmarks import scoring
from benchmarks.cases import Case, case_parser, read_cases
from follower.alignment.aligner import align
from follower.engine import Engine
from follower.events import Position
from follower.ports.whole_takes import open_whole
from follower.practice.learning import learn
from follower.score.load import load_score
from follower.score.model import Score
from tests.performing import Performance, perform

ROOT = Path(__file__).parent.parent
PAIRS = {
    "one pianist, fast and slow": [("mozart-k265-take-fast1", "mozart-k265-take-slow1")],
    "two pianists": [
        ("schubert-d783-no15-p03", "schubert-d783-no15-p14"),
        ("chopin-op38-p03", "chopin-op38-p14"),
    ],
}


def simulated(score: Score, player: int, take: int) -> Performance:
    habits, whims = np.random.default_rng(player), np.random.default_rng([player, take])
    plain = perform(score, parts=(1,), tone="sustained", sample_rate=16000, noise=0.02, seed=take)
    times = np.r_[[time for time, _ in plain.onsets], plain.seconds]
    count = len(times) - 1
    paces = 0.2 * np.sin(np.arange(count) / 2.5 + habits.uniform(0, 7)) + habits.normal(
        habits.normal(0, 0.15), 0.12, count
    )
    paces += 0.8 * (habits.random(count) < 0.07) + whims.normal(whims.normal(0, 0.05), 0.04, count)
    played = times[0] + np.r_[0, np.cumsum(np.diff(times) * np.exp(paces))]
    notes = (
        replace(n, onset=np.interp(n.onset, times, played), end=np.interp(n.end, times, played) + 0.03)
        for n in plain.notes
    )
    return replace(plain, notes=tuple(notes))


def measure(engine: Engine, frames, onsets: np.ndarray) -> list[float]:
    """hit50, hit100, hit250 and foresight."""
    positions, outlooks = [], []
    engine.start()
    for events in frames:
        positions += [(event.time, event.quarter) for event in events if isinstance(event, Position)]
        outlooks.append(engine.outlook)
    errors = np.abs(scoring.onset_errors(onsets, *np.array(positions).T))
    surprises = []
    for (before, *_), (time, quarter, _) in pairwise(onsets):
        ahead = [
            o
            for o in outlooks[int(100 * before) : int(100 * time)]
            if abs((o.next_quarter or -1) - quarter) < 0.01
        ]
        surprises += [min(abs(ahead[min(10, len(ahead) // 2)].due - time), 1)] if ahead else []
    return [*(100 * np.mean(errors < limit) for limit in (0.05, 0.1, 0.25)), 1000 * np.mean(surprises)]


def simulated_rows(folder: Path):
    score = load_score(ROOT / "recordings" / "ode.musicxml")
    for player in range(4):
        rehearsals = [simulated(score, player, take).save(folder / f"{take}.wav") for take in (1, 2)]
        learn([align(score, open_whole(path), solo=1) for path in rehearsals]).save(folder / f"{player}.json")
    for player in range(4):
        take, results = simulated(score, player, 3), []
        for profile in (None, folder / f"{player}.json", folder / f"{(player + 1) % 4}.json"):
            engine = Engine(score, sample_rate=16000, solo=1, start=3, profile=profile)
            results.append(
                measure(engine, engine.frames(take.samples), np.array([(*row, 0) for row in take.onsets]))
            )
        yield "simulated, the same player", results[0], results[1]
        yield "simulated, another player", results[0], results[2]


def recorded_rows(cases: dict[str, Case], folder: Path):
    for label, pairs in PAIRS.items():
        for learnt, tried in (
            order for pair in pairs if set(pair) <= cases.keys() for order in (pair, pair[::-1])
        ):
            (samples, rate), results = soundfile.read(cases[tried].take(), dtype="float32"), []
            learn([align(load_score(cases[learnt].score), open_whole(cases[learnt].take()))]).save(
                folder / "profile.json"
            )
            for profile in (None, folder / "profile.json"):
                engine = Engine(load_score(cases[tried].score), sample_rate=rate, profile=profile)
                results.append(measure(engine, engine.frames(samples), cases[tried].onsets()))
            yield label, *results


def main() -> None:
    arguments = case_parser(__doc__).parse_args()
    recorded = read_cases(arguments.corpus, arguments.cases) if arguments.corpus else []
    cases = {case.name: case for case in recorded if case.suite in ("piano", "rubato")}
    with tempfile.TemporaryDirectory() as folder:
        rows = [*simulated_rows(Path(folder)), *recorded_rows(cases, Path(folder))]
    print(
        f"{'without and with the profile':30}",
        *(f"{name:>14}" for name in ("hit50", "hit100", "hit250", "foresight_ms")),
    )
    for label in dict.fromkeys(row[0] for row in rows):
        without, with_it = np.mean([row[1:] for row in rows if row[0] == label], axis=0)
        print(f"{label:30}", *(f"{a:7.1f}{b:7.1f}" for a, b in zip(without, with_it, strict=True)))
