"""How far the report's `cents` are from the truth, in single lines and in ensembles.

The truth is YIN, which shares no code with the report's measurement: the mean pitch of the middle of each
note. For a mix, YIN hears each player's own stem, which must be a case too. In a hall it blends a short note
with the one before, so a take called NAME-hall is judged by the dry take NAME. A note is `accused` when the
report calls it out of tune, and `falsely` if it is truly within 15 cents.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

import numpy as np

from benchmarks.cases import Case, case_parser, read_cases
from follower.alignment.aligner import align
from follower.alignment.result import Alignment
from follower.methods.yin import HOP_SECONDS, yin
from follower.ports.whole_takes import open_whole
from follower.practice.assessing import assess

_PERIODIC, _IN_TUNE = 0.15, 15.0


@cache
def aligned(case: Case) -> Alignment:
    return align(case.written(), open_whole(case.take()))


@cache
def truth(case: Case) -> dict[tuple[float, int], float]:
    """Cents above A = 440 Hz, by quarter and pitch. Unclear notes are left out."""
    alignment, found = aligned(case), {}
    sound = yin(alignment.source)
    for note in alignment.notes:
        first, last = np.rint(np.interp((0.2, 0.8), (0, 1), (note.time, note.end)) / HOP_SECONDS).astype(int)
        cents = 100 * ((sound.pitch[first:last] - note.pitch + 6) % 12 - 6)
        clear = cents[(sound.aperiodicity[first:last] < _PERIODIC) & (np.abs(cents) < 200)]
        if len(clear) > max(len(cents) / 2, 5):
            found[round(note.quarter, 3), note.pitch] = float(clear.mean())
    return found


def stems_of(case: Case, known: list[Case]) -> list[Case]:
    """The cases in which each of its players is heard alone and dry."""
    dry = next((other for other in known if f"{other.name}-hall" == case.name), case)
    if len(dry.stems) == 1:
        return [dry]
    return [next(other for other in known if other.stems == (stem,)) for stem in dry.stems]


def rows(case: Case, stems: list[Case]) -> Iterator[tuple[float, bool, bool]]:
    """For each note with a truth: the error or NaN, whether it is accused, and whether falsely."""
    report = assess(aligned(case))
    zero = 1200 * np.log2((report.tuning or 440) / 440)
    for note in report.notes:
        true = truth(stems[min(note.part, len(stems)) - 1]).get((round(note.quarter, 3), note.pitch))
        if true is not None:
            error, is_accused = (
                np.nan if note.cents is None else note.cents + zero - true,
                note.in_tune is False,
            )
            yield error, is_accused, is_accused and abs(true - zero) < _IN_TUNE


def main() -> None:
    arguments = case_parser(__doc__).parse_args()
    known, groups = read_cases(arguments.corpus), defaultdict(list)
    usual = (
        ["chorales/??-??", "chorales/??-??-??-??-??", "room/0*-hall", "solo"]
        if arguments.corpus
        else ["*/ode"]
    )
    for case in read_cases(arguments.corpus, arguments.cases or usual):
        stems = stems_of(case, known)
        groups[case.suite, len(stems)].append(list(rows(case, stems)))
    print("suite     players  takes  notes  measured  median   90%  accused  falsely")
    for (suite, players), takes in groups.items():
        errors, accused, falsely = np.array([row for take in takes for row in take]).reshape(-1, 3).T
        middle, high = np.nanpercentile(np.abs(errors), (50, 90))
        print(
            f"{suite:10}{players:7}{len(takes):7}{len(errors):7}{np.isfinite(errors).mean():10.1%}"
            f"{middle:8.1f}{high:6.1f}{accused.sum():9.0f}{falsely.sum():9.0f}"
        )
