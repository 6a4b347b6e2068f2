"""A corpus: a folder whose `cases.csv` has the columns suite, name, score, take and truth.

The last three are paths from that folder, and a take `a.flac+b.flac` is the sum of those stems. A truth has a
header, then for each onset its seconds and its quarter, and perhaps a stretch, which counts the interruptions
so far. Where the score is a recording, its transcription is followed.
"""

import argparse
import csv
import hashlib
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import soundfile

from follower.alignment.transcription import transcribe
from follower.alignment.transcription_files import save_transcription
from follower.errors import FollowerError
from follower.ports.whole_takes import open_whole
from follower.score.load import load_score
from follower.score.model import Score
from follower.support.files import written

COLUMNS = ("suite", "name", "score", "take", "truth")


def cache_path(sources: Iterable[Path], suffix: str) -> Path:
    """Where to keep what is made of these files, for as long as their contents stay the same."""
    digest = hashlib.sha1()
    for source in sources:
        digest.update(source.read_bytes())
    folder = Path(tempfile.gettempdir(), "follower-benchmarks")
    folder.mkdir(exist_ok=True)
    return folder / f"{digest.hexdigest()[:20]}{suffix}"


@dataclass(frozen=True)
class Case:
    suite: str
    name: str
    score: Path
    stems: tuple[Path, ...]
    truth: Path

    def take(self) -> Path:
        """One file: the only stem, or the mix of all."""
        if len(self.stems) == 1:
            return self.stems[0]
        if not (path := cache_path(self.stems, ".wav")).exists():
            stems = [soundfile.read(stem) for stem in self.stems]
            mix = sum(samples for samples, _ in stems)
            with written(path) as draft:
                soundfile.write(draft, mix / max(np.abs(mix).max(), 1), stems[0][1], "PCM_24", format="WAV")
        return path

    def written(self) -> Score:
        if self.score.suffix not in (".wav", ".flac", ".ogg"):
            return load_score(self.score)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"{self.score.stem}.mid")
            save_transcription(path, transcribe(open_whole(self.score)), (), self.score.stem)
            return load_score(path)

    def onsets(self) -> np.ndarray:
        """Rows of (seconds, quarter, stretch)."""
        rows = np.loadtxt(self.truth, delimiter=",", skiprows=1, ndmin=2)
        return np.pad(rows[:, :3], ((0, 0), (0, max(3 - rows.shape[1], 0))))


def read_cases(corpus: Path | None, patterns: Sequence[str] = ()) -> list[Case]:
    """Those of these suites, or that match a pattern like "room/*hall*". None is the built-in corpus."""
    if corpus is None:
        from benchmarks.examples import built_in_corpus

        corpus = built_in_corpus()
    folder, table = corpus.resolve(), corpus / "cases.csv"
    try:
        with table.open(newline="", encoding="utf-8") as file:
            rows = [[row[column] for column in COLUMNS] for row in csv.DictReader(file, restval="")]
    except (OSError, KeyError, UnicodeError):
        raise FollowerError(f"A corpus needs {table}, with the columns {', '.join(COLUMNS)}.") from None
    cases = [
        Case(suite, name, folder / score, tuple(folder / stem for stem in take.split("+")), folder / truth)
        for suite, name, score, take, truth in rows
        if not patterns or any(p == suite or fnmatch(f"{suite}/{name}", p) for p in patterns)
    ]
    if not cases:
        suites = ", ".join(dict.fromkeys(row[0] for row in rows))
        raise FollowerError(f"No case is called {' or '.join(patterns)}. The suites are {suites}.")
    for case in cases:
        for path in (case.score, *case.stems, case.truth):
            if not path.is_file():
                raise FollowerError(f"{table} names {path}, which is no file.")
    return cases


def case_parser(description: str | None) -> argparse.ArgumentParser:
    """A parser whose `corpus` and `cases` are the arguments of `read_cases`."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--corpus", type=Path, help="a folder with cases.csv; or else the built-in takes")
    parser.add_argument("cases", nargs="*", help="suites, or patterns like 'room/*hall*'; or else all")
    return parser
