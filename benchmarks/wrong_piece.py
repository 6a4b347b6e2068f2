"""How far apart `align` holds takes of the score and takes of another piece (`alignment/acceptance.py`).

The right pairs are the hard ones: single lines, bad rooms and rehearsals. The wrong pairs are drawn within
one kind of music, so that style and often key agree. It exits with 1 if any pair is misjudged.
"""

import argparse
import random
from dataclasses import replace
from itertools import permutations
from pathlib import Path

from benchmarks.aligning import first_pass
from benchmarks.cases import Case, read_cases
from follower.alignment.acceptance import GOOD_MATCH, LEAST_MATCH, matching_runs
from follower.alignment.aligner import runs_through
from follower.alignment.onset_likelihoods import OnsetModel
from follower.alignment.weights import Weights

LINES = ["solo", "chorales/??-??"]
RIGHT = [*LINES, "room", "rehearsal"]
WRONG = ((LINES, 60), (["solo/voice-*", "chorales/??-vn"], 20), (["chorales"], 20), (["piano"], 20))
BUILT_IN = ["bundled", "played"]
SHOWN = 5


def match(score_case: Case, take_case: Case) -> tuple[float, str]:
    listened = first_pass(replace(take_case, score=score_case.score))
    model = OnsetModel(listened.chords, listened.heard, Weights())
    _, value = matching_runs(runs_through(listened.steps, model, [], move=True), model)
    return value, f"score {score_case.name}, take {take_case.name}"


def piece(case: Case) -> str:
    """Chorales are numbered, and other names begin with two words for the piece."""
    words = (case.score.stem if case.suite in BUILT_IN else case.name).split("-")
    return words[0] if words[0].isdigit() else "-".join(words[:2])


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--corpus", type=Path, help="the manual's corpus; or else the built-in takes")
    parser.add_argument("--seed", type=int, default=0, help="of the wrong pairs")
    arguments = parser.parse_args()
    folder = arguments.corpus
    rights, wrongs = (RIGHT, WRONG) if folder else (BUILT_IN, [(BUILT_IN, 20)])
    draw, pairs = random.Random(arguments.seed), []
    for patterns, count in wrongs:
        others = [(a, b) for a, b in permutations(read_cases(folder, patterns), 2) if piece(a) != piece(b)]
        pairs += draw.sample(others, min(count, len(others)))
    right = sorted(match(case, case) for case in read_cases(folder, rights))
    wrong = sorted((match(*pair) for pair in dict.fromkeys(pairs)), reverse=True)
    refused, accepted = sum(v < LEAST_MATCH for v, _ in right), sum(v >= LEAST_MATCH for v, _ in wrong)
    print(f"A take is refused below {LEAST_MATCH}, and gets a warning below {GOOD_MATCH}.")
    for title, rows in (
        (f"{len(right)} right pairs, {refused} refused. The lowest:", right),
        (f"{len(wrong)} wrong pairs, {accepted} accepted. The highest:", wrong),
    ):
        print(title, *(f"  {value:.2f}  {name}" for value, name in rows[:SHOWN]), sep="\n")
    return int(bool(refused or accepted))
