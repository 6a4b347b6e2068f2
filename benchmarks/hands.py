"""Measures the accompanist on piano music: it hears the right hand, and plays the left.

    python -m benchmarks hands [--corpus FOLDER] [--each] [--lead MS]

Each take that has two hands is aligned, and all but the left hand's notes are rendered on the built-in piano.
The truth is when the pianist's own left hand played: for a keyboard's take the times of its keys, and for a
recording, model-labelled, those that the aligner finds. Notes before the right hand's first are left out,
since nothing says when they begin.
"""

from dataclasses import replace
from itertools import groupby

import numpy as np
import soundfile

from benchmarks import scoring
from benchmarks.accompaniment import figures, with_headphones
from benchmarks.cases import Case, cache_path, case_parser, read_cases
from follower.accompaniment.sound.playback import Playback
from follower.accompaniment.sound.sampler import Sampler
from follower.alignment.aligner import align
from follower.alignment.takes import Key, KeyTake
from follower.errors import ScoreError
from follower.events import Play, Release
from follower.ports.whole_takes import open_whole
from follower.score.solo import find_solo

CASES = ["rubato", *(f"keys/pupil-*-{kind}" for kind in ("stumbling", "looping", "slow")), "keys/minuet-*"]
RATE = 22050
_TOGETHER = 0.05  # seconds


def right_hand(case: Case) -> Case | None:
    """The case with its right hand as the take, and its left as the truth. None if it has not two hands."""
    sound, truth = (cache_path([case.score, *case.stems], f"-hands.{suffix}") for suffix in ("flac", "csv"))
    if not truth.exists():
        score, take = case.written(), open_whole(case.take())
        try:
            left = find_solo(score, "left")
        except ScoreError:
            return None
        played = [entry for entry in align(score, take).entries if entry.played]
        lefts = sorted((entry for entry in played if entry.note in left), key=lambda entry: entry.time)
        keys = [Key(e.time, e.end, e.note.pitch, e.note.velocity) for e in played if e.note not in left]
        if isinstance(take, KeyTake):  # wrong and extra notes stay
            taken = {(round(entry.time, 3), entry.note.pitch) for entry in lefts}
            keys = [key for key in take.keys if (round(key.start, 3), key.pitch) not in taken]
        soundfile.write(sound, rendered(keys), RATE)
        rows = [(entry.time, entry.note.quarter, entry.line) for entry in lefts if not entry.note.grace]
        rows = [row for row in rows if row[0] > min(key.start for key in keys) - _TOGETHER]
        np.savetxt(truth, rows, "%.4f", ",", header="seconds,quarter,stretch", comments="")
    return replace(case, stems=(sound,), truth=truth)


def rendered(keys: list[Key]) -> np.ndarray:
    notes: list[Play | Release] = [Play(key.start, 0, key.pitch, key.velocity, 1) for key in keys]
    notes += [Release(key.end, key.pitch, 1) for key in keys]
    notes.sort(key=lambda note: (note.time, isinstance(note, Play)))
    return (
        Playback(Sampler({1: 0}, RATE), RATE, notes).render(round((notes[-1].time + 2) * RATE)).mean(axis=1)
    )


def main() -> None:
    parser = case_parser(__doc__)
    parser.add_argument("--each", action="store_true", help="print a row for every take")
    parser.add_argument("--lead", type=float, default=0.0, help="the delay to make up for, in milliseconds")
    arguments = parser.parse_args()
    lead, rows = arguments.lead / 1000, {}
    found = map(right_hand, read_cases(arguments.corpus, arguments.cases or CASES))
    for suite, together in groupby(filter(None, found), key=lambda case: case.suite):
        cases = list(together)
        results = [with_headphones(case, lead=lead, solo="right") for case in cases]
        if arguments.each:
            rows |= {c.name: figures([c], [r], lead) for c, r in zip(cases, results, strict=True)}
        rows[f"{suite}, {len(cases)} takes"] = figures(cases, results, lead)
    scoring.print_table(rows)
