"""Per cent of onsets reported live within 50, 100 and 250 ms; jumps, mistakes and the worth of confidence.

Where no player jumps or errs, every jump and mistake is a false one. What `--as-keys` gains is lost
in hearing, or in notes that differ from the score.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from benchmarks import corpus, scoring
from benchmarks.cases import Case, case_parser, read_cases
from follower.events import Jump, Mistake, Position
from follower.options import TRACKERS
from follower.score.model import Score

_BANDS = (0, 0.2, 0.4, 0.6, 0.8, 0.97, 1.01)  # of confidence


def _within_a_beat(case: Case, score: Score, reports: np.ndarray) -> np.ndarray:
    """Rows of (confidence, whether it was right), for each (time, quarter, confidence) during the music."""
    times, quarters, confidences = reports.T
    bars = np.searchsorted([bar.quarter for bar in score.bars], quarters, "right") - 1
    beats, onsets, rows = np.array([bar.unit for bar in score.bars])[bars], case.onsets(), []
    for stretch in np.unique(onsets[:, 2]):
        seconds, written, _ = onsets[onsets[:, 2] == stretch].T
        right = np.abs(quarters - np.interp(times, seconds, written)) <= beats
        rows.append(np.c_[confidences, right][(times >= seconds[0]) & (times <= seconds[-1])])
    return np.concatenate(rows)


def main() -> None:
    parser = case_parser(__doc__)
    parser.add_argument("--each", action="store_true", help="a row for every case")
    parser.add_argument("--tracker", choices=TRACKERS, default=TRACKERS[0])
    parser.add_argument("--as-keys", action="store_true", help="press the written notes at the true times")
    arguments = parser.parse_args()
    groups, judged = defaultdict(list), []
    for case in read_cases(arguments.corpus, arguments.cases):
        engine, events = corpus.follow(case, as_keys=arguments.as_keys, tracker=arguments.tracker)
        positions = [(e.time, e.quarter, e.confidence) for e in events if isinstance(e, Position)]
        reports = np.reshape(positions, (-1, 3))
        result = scoring.judge(case, reports[:, 0], reports[:, 1])
        result["jumps"] = sum(isinstance(event, Jump) for event in events)
        result["mistakes"] = sum(isinstance(event, Mistake) for event in events)
        groups[f"{case.suite}/{case.name}" if arguments.each else case.suite].append(result)
        judged.append(_within_a_beat(case, engine.score, reports))
    scoring.print_table(
        {
            name: scoring.summarise(results)
            | {key: sum(r[key] for r in results) for key in ("jumps", "mistakes")}
            for name, results in groups.items()
        }
    )
    confidences, right = np.concatenate(judged).T
    for low, high in pairwise(_BANDS):
        if (band := (confidences >= low) & (confidences < high)).any():
            print(f"confidence {confidences[band].mean():.2f}: {band.mean():6.1%} of reports,", end=" ")
            print(f"{right[band].mean():.1%} within a beat")
