"""How far apart `align` holds takes of the score and takes of another piece (`alignment/acceptance.py`).

    python benchmarks/wrong_piece.py BENCH.py CORPUS

The right pairs are the hard ones: single lines, bad rooms and rehearsals. The wrong pairs are drawn within
one kind of music, so that style and often key agree. It exits with 1 if any pair is misjudged. The network's
output is cached as in `corpus.py`.
"""

import argparse
import random
import sys
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parent.parent))

from benchmarks import corpus
from benchmarks.aligning import first_pass
from follower.alignment.acceptance import CERTAIN, CREDIBLE, credible
from follower.alignment.aligner import runs_through
from follower.alignment.onset_likelihoods import Fits
from follower.alignment.weights import Weights

LINES = ["solo", "chorales/??-??"]
RIGHT = [*LINES, "room", "rehearsal"]
WRONG = ((LINES, 60), (["solo/voice-*", "chorales/??-vn"], 20), (["chorales"], 20), (["piano"], 20))
SHOWN = 5


def credence(score_case: Any, take_case: Any) -> tuple[float, str]:
    listened = first_pass(replace(take_case, score=score_case.score))
    fits = Fits(listened.chords, listened.heard, Weights())
    _, value = credible(runs_through(listened.steps, fits, [], move=True), fits)
    return value, f"score {score_case.name}, take {take_case.name}"


def piece(case: Any) -> str:
    """Chorales are numbered, and other names begin with two words for the piece."""
    words = case.name.split("-")
    return words[0] if words[0].isdigit() else "-".join(words[:2])


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("bench", type=Path)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--seed", type=int, default=0, help="of the wrong pairs")
    arguments = parser.parse_args()
    bench, folder = corpus.load_bench(arguments.bench), arguments.corpus.resolve()
    draw, pairs = random.Random(arguments.seed), []
    for patterns, count in WRONG:
        others = [
            (a, b) for a, b in permutations(bench.read_cases(folder, patterns), 2) if piece(a) != piece(b)
        ]
        pairs += draw.sample(others, min(count, len(others)))
    right = sorted(credence(case, case) for case in bench.read_cases(folder, RIGHT))
    wrong = sorted((credence(*pair) for pair in dict.fromkeys(pairs)), reverse=True)
    refused, accepted = sum(v < CREDIBLE for v, _ in right), sum(v >= CREDIBLE for v, _ in wrong)
    print(f"A take is refused below {CREDIBLE}, and gets a warning below {CERTAIN}.")
    for title, rows in (
        (f"{len(right)} right pairs, {refused} refused. The lowest:", right),
        (f"{len(wrong)} wrong pairs, {accepted} accepted. The highest:", wrong),
    ):
        print(title, *(f"  {value:.2f}  {name}" for value, name in rows[:SHOWN]), sep="\n")
    return int(bool(refused or accepted))


if __name__ == "__main__":
    sys.exit(main())
