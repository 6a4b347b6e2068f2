"""Can the follower be trusted? Hit rates, jumps, accusations and the worth of `confidence`, suite by suite.

Outside `rehearsal` no player jumps, so every jump there is a false one.
"""

import argparse
from pathlib import Path

import corpus

from follower.tuned import Tuned


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bench", type=Path, help="bench.py")
    parser.add_argument("corpus", type=Path)
    parser.add_argument("cases", nargs="+", help="suites or patterns")
    parser.add_argument("--tracker", default="forward")
    arguments = parser.parse_args()
    bench, suites = corpus.load_bench(arguments.bench), {}
    for case in bench.read_cases(arguments.corpus, arguments.cases):
        heard = corpus.hear(case)
        events = corpus.follow(heard, Tuned(), tracker=arguments.tracker)
        suites.setdefault(case.suite, []).append(corpus.judge(bench, heard, events))
    rows = {}
    for suite, results in suites.items():
        summary = bench.summarise(results)
        total = {key: sum(result[key] for result in results) for key in corpus.COUNTS}
        rows[suite] = {
            key: summary[key] for key in ("hit50", "hit100", "hit250", "worst250", "recovery_s")
        } | {
            "minutes": total["audio_s"] / 60,
            "jumps": total["jumps"],
            "mistakes": total["mistakes"],
            "sure_%": 100 * total["sure"] / total["reports"],
            "of_those_within_a_beat_%": 100 * total["sure_and_right"] / total["sure"],
        }
    bench.print_table(rows)


if __name__ == "__main__":
    main()
