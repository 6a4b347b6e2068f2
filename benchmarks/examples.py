"""The built-in corpus: the bundled recordings, and takes of their scores by the tests' synthetic player.

Its sounds are clean, so it shows whether a change has broken something, and not how real music fares.
"""

import csv
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.cases import COLUMNS, cache_path
from follower.score.load import load_score
from follower.score.model import Score
from tests import performing
from tests.performing import Performance, perform

RECORDINGS = Path(__file__).parents[1] / "recordings"
_SCORES = sorted(RECORDINGS.glob("*.musicxml"))


def _takes(score: Score) -> Iterator[tuple[str, str, Performance, float]]:
    """Suite, name, take, and the second at which it is interrupted."""
    take = perform(score, rubato=0.25, sample_rate=16_000)
    early, middle, late = (take.onsets[len(take.onsets) * fifths // 5][1] for fifths in (1, 2, 3))
    yield "played", "rubato", take.wrong(early).skipped(late), np.inf
    yield (
        "played",
        "flat",
        perform(score, tone="sustained", cents=-35, noise=0.003, sample_rate=16_000),
        np.inf,
    )
    yield "interrupted", "pause", take.paused(middle, 5), take.onset(middle)
    yield "interrupted", "back", take.jumped(late, early, 2), take.onset(late)
    yield "interrupted", "skip", take.jumped(early, late, 1), take.onset(early)


def built_in_corpus() -> Path:
    """Its folder, which is filled on the first call."""
    folder = cache_path([*_SCORES, Path(__file__), Path(performing.__file__)], "")
    if not folder.exists():
        draft = Path(tempfile.mkdtemp(dir=folder.parent))
        _fill(draft)
        draft.rename(folder)
    return folder


def _fill(folder: Path) -> None:
    rows = [COLUMNS]
    for path in _SCORES:
        files = [path.with_suffix(suffix) for suffix in (".musicxml", ".ogg", ".csv")]
        rows.append(("bundled", path.stem, *(Path(shutil.copy(file, folder)).name for file in files)))
        for suite, kind, take, cut in _takes(load_score(path)):
            name, truth = f"{path.stem}-{kind}", [(*onset, onset[0] >= cut) for onset in take.onsets]
            np.savetxt(
                folder / f"{name}.csv", truth, "%.4f", ",", header="seconds,quarter,stretch", comments=""
            )
            for own_suite, suffix in ((suite, ".flac"), ("keys", ".mid")):
                take.save(folder / f"{name}{suffix}")
                rows.append((own_suite, name, path.name, f"{name}{suffix}", f"{name}.csv"))
    with (folder / "cases.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
