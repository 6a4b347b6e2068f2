"""The forward step and Viterbi against a sum over every path of a tiny case."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from performing import score_of

from follower.options import Options
from follower.score.chords import DOOR, Chords
from follower.score.route import Route
from follower.states import PAUSED, STATE
from follower.tracking.forward import Forward
from follower.tracking.trail import Trail
from follower.tuned import Tuned

FRAMES = 12
LENGTHS = {1: 4, 2: 3, 3: 5}  # frames of each chord
SCORE = score_of("C4:4 D4:3 E4:5", bpm=6000)
TUNED = replace(Tuned(), skip=-1.5, wake=-1.0, ghost=-math.inf, pause=-math.inf)


class Dice:
    """Gives every frame, chord and age a likelihood of its own."""

    def __init__(self, seed):
        self.fits = np.random.default_rng(seed).normal(0, 1, (FRAMES, 4, FRAMES + 1))
        self.fits[:, DOOR] = 0
        self.frame = -1

    def score(self, states):
        self.frame += 1
        states["fit"] = self.fits[self.frame, states["chord"], states["age"]]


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
                chance = math.exp(TUNED.wake + TUNED.skip * (chords[-1] - count))
                for index, (chord, onset) in enumerate(zip(chords, onsets, strict=True)):
                    frames = (*onsets, FRAMES)[index + 1] - onset
                    if index + 1 < count:
                        written = sum(LENGTHS[passed] for passed in range(chord, chords[index + 1]))
                        chance *= lasts(frames - 1, written) - lasts(frames, written)
                    else:
                        chance *= lasts(frames - 1, LENGTHS[chord])
                    chance *= math.exp(sum(fits[onset + age, chord, age] for age in range(frames)))
                yield tuple(zip(chords, onsets, strict=True)), chance


def decode(judge):
    tracker = Forward(Chords(SCORE, Route(SCORE)), TUNED, Options(durations="gaussian"))
    tracker.widen(200, 1e4, 1e4)
    tracker.trail = Trail()
    door = np.zeros(1, STATE)
    door["kind"] = PAUSED
    tracker.reset(door)
    return tracker, sum(tracker.step(judge) for _ in range(FRAMES))


@pytest.mark.parametrize("seed", range(4))
def test_the_belief_is_the_sum_over_all_paths(seed):
    judge = Dice(seed)
    tracker, likelihood = decode(judge)
    expected = {}
    for path, chance in every_path(judge.fits):
        state = (path[-1][0], FRAMES - 1 - path[-1][1]) if path else (DOOR, FRAMES)
        expected[state] = expected.get(state, 0) + chance
    total = sum(expected.values())
    belief = {
        (chord, age): math.exp(w) for chord, age, w in tracker.states[["chord", "age", "weight"]].tolist()
    }
    assert likelihood == pytest.approx(math.log(total), abs=0.005)
    assert belief == pytest.approx({state: mass / total for state, mass in expected.items()}, abs=0.002)


@pytest.mark.parametrize("seed", range(8))
def test_viterbi_finds_the_likeliest_of_all_paths(seed):
    judge = Dice(seed)
    tracker, _ = decode(judge)
    best, _ = max(every_path(judge.fits), key=lambda pair: pair[1])
    assert tuple(tracker.trail.path(tracker.states)[["chord", "frame"]].tolist()) == best
