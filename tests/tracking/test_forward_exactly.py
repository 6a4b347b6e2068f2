"""The forward step and Viterbi against a sum over every path of a tiny case."""

import itertools
import math
from collections import Counter

import pytest
from exactly import WAKE, Dice, at_the_door, run
from performing import score_of

from follower.score.chords import DOOR
from follower.tracking.forward import Forward

FRAMES = 9
LENGTHS = {1: 3, 2: 2.6, 3: 400}  # frames of each chord
SCORE = score_of("C4:3 D4:2.6 E4:400", bpm=6000)
SKIP = 0.2


def lasts(frames, expected):
    """The chance of lasting longer: normal, with half the length as its spread, and two frames at least."""
    return (
        math.erfc(math.sqrt(2) * ((frames + 0.5) / expected - 1)) / math.erfc(-math.sqrt(2))
        if frames > 1
        else 1
    )


def every_path(fits):
    """Each way of giving some of the chords an onset, and its probability."""
    yield (), 1.0
    for count in (1, 2, 3):
        for chords in itertools.combinations(LENGTHS, count):
            for onsets in itertools.combinations(range(FRAMES), count):
                chance = WAKE * SKIP ** (chords[-1] - count) * (chords[0] < 3)
                for index, (chord, onset) in enumerate(zip(chords, onsets, strict=True)):
                    frames = (*onsets, FRAMES)[index + 1] - onset
                    if index + 1 < count:
                        written = sum(LENGTHS[passed] for passed in range(chord, chords[index + 1]))
                        chance *= lasts(frames - 1, written) - lasts(frames, written)
                    else:
                        chance *= lasts(frames - 1, LENGTHS[chord])
                    chance *= math.exp(sum(fits[onset + age, chord, age] for age in range(frames)))
                yield tuple(zip(chords, onsets, strict=True)), chance


@pytest.mark.parametrize("seed", range(4))
def test_the_belief_is_the_sum_over_all_paths(seed):
    judge, tracker = Dice(seed, FRAMES), at_the_door(Forward, SCORE, SKIP, durations="gaussian")
    likelihood = run(tracker, judge)
    expected = {}
    for path, chance in every_path(judge.fits):
        state = (path[-1][0], FRAMES - 1 - path[-1][1]) if path else (DOOR, FRAMES)
        expected[state] = expected.get(state, 0) + chance
    total = sum(expected.values())
    belief = Counter()
    for chord, age, weight in tracker.states[["chord", "age", "weight"]].tolist():
        belief[chord, age] += weight
    assert likelihood == pytest.approx(math.log(total), abs=0.005)
    for state in {*belief, *expected}:
        assert belief.get(state, 0) == pytest.approx(expected.get(state, 0) / total, abs=0.002)


@pytest.mark.parametrize("seed", range(8))
def test_viterbi_finds_the_likeliest_of_all_paths(seed):
    judge, tracker = Dice(seed, FRAMES), at_the_door(Forward, SCORE, SKIP, durations="gaussian")
    run(tracker, judge)
    best, _ = max(every_path(judge.fits), key=lambda pair: pair[1])
    assert tuple(tracker.lattice.path(tracker.states)[["chord", "frame"]].tolist()) == best


@pytest.mark.parametrize("seed", range(4))
def test_merging_states_keeps_their_weight(seed):
    exact, merged = (at_the_door(Forward, SCORE, SKIP, merges, durations="gaussian") for merges in (0, 1))
    assert run(merged, Dice(seed, FRAMES)) == pytest.approx(run(exact, Dice(seed, FRAMES)), abs=0.02)
    assert len(merged.states) < len(exact.states)
