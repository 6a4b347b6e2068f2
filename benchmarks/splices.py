"""Cut more rehearsals out of a corpus's takes, so that jumps are not tuned on a handful of splice points.

The folder that it fills is a corpus of its own, with the suites `back`, `skip`, `midway` and `pause`.
"""

import csv
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.cases import COLUMNS, case_parser, read_cases

_BEFORE, _AFTER = 8.0, 10.0  # seconds of music around the cut
_LEAST_JUMP = 6.0  # seconds
_EARLY = 0.05  # seconds before an onset at which a take resumes
_GAPS = {"back": 2.0, "skip": 0.0, "midway": 2.0, "pause": 4.0}  # seconds of silence


def _passages(rng: np.random.Generator, kind: str, times: np.ndarray) -> list[tuple[float, float]]:
    """What is kept of a take with these onsets. It begins at the start, so that only the cut is a jump."""
    usable = times[times < times[-1] - _AFTER / 2] - _EARLY
    # A player breaks off anywhere, but takes up again at a note.
    leaves = times[0] + (_BEFORE if kind == "back" else _BEFORE / 2) + rng.uniform(0, _BEFORE)
    targets = {
        "back": usable[usable < leaves - _LEAST_JUMP],
        "skip": usable[usable > leaves + _LEAST_JUMP],
        "midway": usable[usable > times[0] + _LEAST_JUMP],
        "pause": usable[usable > leaves][:1],
    }[kind]
    resumes = max(rng.choice(targets[:200]), 0) if len(targets) else leaves
    return [(0.0, 0.0 if kind == "midway" else leaves), (resumes, resumes + _AFTER)]


def main() -> None:
    parser = case_parser(__doc__)
    parser.add_argument("--folder", type=Path, required=True, help="to fill")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    arguments.folder.mkdir(parents=True, exist_ok=True)
    rows = [COLUMNS]
    for case in read_cases(arguments.corpus, arguments.cases):
        onsets = case.onsets()
        if np.ptp(onsets[:, 0]) < 2.5 * _BEFORE or case.stems[0].suffix == ".mid":
            continue
        samples, rate = soundfile.read(case.take(), dtype="float32", always_2d=True)
        for kind, gap in _GAPS.items():
            sound, truth = np.zeros(0, np.float32), []
            for stretch, (start, end) in enumerate(_passages(rng, kind, np.unique(onsets[:, 0]))):
                part = samples[int(start * rate) : int(end * rate)].mean(axis=1)
                part *= np.minimum(np.minimum(ramp := np.arange(len(part)), ramp[::-1]) / (0.01 * rate), 1)
                sound = np.r_[sound, np.zeros(int(stretch * gap * rate), np.float32)]
                inside = onsets[(onsets[:, 0] >= start) & (onsets[:, 0] < end - 0.1)]
                truth += [(time - start + len(sound) / rate, quarter, stretch) for time, quarter, _ in inside]
                sound = np.r_[sound, part]
            name = f"{case.name}-{arguments.seed}"
            take, table = f"{kind}-{name}.flac", f"{kind}-{name}.csv"
            hiss = rng.normal(0, 1e-3 * sound.std(), len(sound))
            soundfile.write(arguments.folder / take, np.clip(sound + hiss, -1, 1), rate)
            np.savetxt(arguments.folder / table, truth, "%.4f", ",", header="seconds,quarter,stretch")
            rows.append((kind, name, str(case.score), take, table))
    with (arguments.folder / "cases.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)
