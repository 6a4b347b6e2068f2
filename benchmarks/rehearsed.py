"""What each rehearsal gains the accompanist, on takes that its profile was not learnt from.

    python -m benchmarks rehearsed [--players 3] [--lead MS]

A simulated player has habits: phrases that slow down, uneven beats, breaths and fermatas that the score does
not mark. No take has them all exactly. They play the bundled Ode's tune on a keyboard.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import scoring
from benchmarks.accompaniment import plays
from benchmarks.examples import RECORDINGS
from follower.alignment.aligner import align
from follower.ports.whole_takes import open_whole
from follower.practice.learning import learn
from follower.score.load import load_score
from follower.score.model import Score
from tests.performing import Performance, perform
from tests.staging import at_keys, stage_for

REHEARSALS = (0, 1, 2, 4, 8)
_TESTS = (100, 101, 102)  # the seeds of the takes that are accompanied


def simulated(score: Score, player: int, take: int) -> tuple[Performance, np.ndarray]:
    """The take, and rows of (seconds, quarter, 0) at which this player would have the other parts' notes."""
    habits, whims = np.random.default_rng(player), np.random.default_rng([player, take])
    whole, solo = perform(score), perform(score, parts=(1,))
    times = np.r_[0, [time for time, _ in solo.onsets], whole.seconds]
    count = len(times) - 1
    phrasing = 0.3 * (np.arange(count) / habits.integers(7, 16) % 1) ** 3 + habits.normal(0, 0.06, count)
    paces = habits.normal(0, 0.1) + phrasing + whims.normal(whims.normal(0, 0.04), 0.05, count)
    pauses = (habits.random(count) < 0.08) * habits.uniform(0.2, 1.2, count) * whims.lognormal(0, 0.25, count)
    flowing = np.diff(times) * np.exp(paces)
    starts = np.r_[0, np.cumsum(flowing + pauses)]
    knots = np.c_[times[:-1], times[1:] - 1e-3].ravel(), np.c_[starts[:-1], starts[:-1] + flowing].ravel()

    def played(seconds: float) -> float:
        return float(np.interp(seconds, *knots))

    notes = tuple(replace(note, onset=played(note.onset), end=played(note.end)) for note in solo.notes)
    others = sorted(
        {note.quarter for note in score.notes if note.part > 1 and note.quarter >= solo.onsets[0][1]}
    )
    return replace(solo, notes=notes), np.array([(played(whole.onset(q)), q, 0) for q in others])


def errors(
    score: Score, player: int, rehearsals: tuple[int, ...], lead: float, folder: Path
) -> list[np.ndarray]:
    """Seconds by which its notes are late, after each number of rehearsals."""
    takes = (
        simulated(score, player, take)[0].save(folder / f"{take}.mid") for take in range(max(rehearsals))
    )
    alignments, found = [align(score, open_whole(take), solo=1) for take in takes], []
    for count in rehearsals:
        profile, late = folder / "profile.json" if count else None, []
        if profile:
            learn(alignments[:count]).save(profile)
        for take, truth in (simulated(score, player, seed) for seed in _TESTS):
            stage = stage_for(score, solo=1, accompany=True, lead=lead, profile=profile)
            late.append(scoring.onset_errors(truth, *plays(at_keys(stage, take), lead)))
        found.append(np.concatenate(late))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--players", type=int, default=3)
    parser.add_argument("--lead", type=float, default=40.0, help="the delay to make up for, in milliseconds")
    arguments, score = parser.parse_args(), load_score(RECORDINGS / "ode.musicxml")
    with tempfile.TemporaryDirectory() as folder:
        players = range(arguments.players)
        found = [errors(score, player, REHEARSALS, arguments.lead / 1000, Path(folder)) for player in players]
    rows = {}
    for count, late in zip(REHEARSALS, 1000 * np.abs(np.concatenate(found, axis=1)), strict=True):
        hits = {f"hit{ms}": 100 * float(np.mean(late < ms)) for ms in scoring.TOLERANCES_MS}
        rows[f"{count} rehearsals"] = hits | {"mean_ms": float(np.minimum(late, 1000).mean())}
    scoring.print_table(rows)
