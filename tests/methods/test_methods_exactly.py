"""The papers' methods against a plain calculation, where there is an exact answer."""

import itertools
import math

import numpy as np
import pytest
from exactly import WAKE, Dice, at_the_door, run
from performing import score_of

from follower.hearing.spectrum import Spectrum
from follower.methods import pointer
from follower.methods.esprit import Esprit
from follower.methods.partials import Partials, by_semitone
from follower.methods.paths import Dtw, Hmm, smoothed
from follower.tracking import durations
from follower.tracking.forward import Forward
from follower.tracking.model import learnt_player
from follower.tracking.particle import Particles
from follower.tracking.states import PLAYING

FRAMES = 9  # so few that no two ages are merged
LENGTHS = {1: 4, 2: 3, 3: 5, 4: 400}  # frames of each chord
SCORE = score_of("C4:4 D4:3 E4:5 F4:400", bpm=6000)


def every_path(fits, ends, lasts):
    """The onsets of the first few chords, and their probability given the chances of a length."""
    for count in range(len(LENGTHS) + 1):
        for onsets in itertools.combinations(range(FRAMES), count):
            chance = WAKE if count else 1.0
            for chord, (onset, end) in enumerate(itertools.pairwise((*onsets, FRAMES)), 1):
                chance *= (ends if chord < count else lasts)(end - onset, LENGTHS[chord])
                chance *= math.exp(sum(fits[onset + age, chord, age] for age in range(end - onset)))
            yield onsets, chance


def normal_paths(fits):
    def lasts(frames, written):
        longer = math.erfc(math.sqrt(2) * ((frames - 0.5) / written - 1)) / math.erfc(-math.sqrt(2))
        return longer if frames > 2 else 1

    return list(every_path(fits, lambda n, written: lasts(n, written) - lasts(n + 1, written), lasts))


def belief_at(paths, frame):
    belief = np.zeros(5)
    for onsets, chance in paths:
        belief[sum(onset <= frame for onset in onsets)] += chance
    return belief / belief.sum()


def by_chord(states):
    return np.bincount(states["chord"], states["weight"], 5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("kind", "error"), [(Forward, 0.003), (Particles, 0.04)])
def test_the_belief_about_each_frame_is_the_sum_over_all_paths(kind, error, seed):
    judge, tracker = (
        Dice(seed, FRAMES, 0.4, 0.7),
        at_the_door(kind, SCORE, durations="gaussian", particles=300),
    )
    run(tracker, judge)
    paths = normal_paths(judge.fits)
    assert by_chord(tracker.states) == pytest.approx(belief_at(paths, FRAMES - 1), abs=error)
    for lag in range(FRAMES):
        past = tracker.lattice.past(tracker.states, lag)
        assert by_chord(past) == pytest.approx(belief_at(paths, FRAMES - 1 - lag), abs=error)


@pytest.mark.parametrize("seed", range(3))
def test_the_smooth_path_begins_each_chord_at_the_median_of_its_onset(seed):
    judge, tracker = Dice(seed, FRAMES, 0.4, 0.7), at_the_door(Forward, SCORE, durations="gaussian")
    run(tracker, judge)
    steps = smoothed(tracker.lattice, tracker.states)
    chances = np.zeros((len(LENGTHS), FRAMES))
    for onsets, chance in normal_paths(judge.fits):
        chances[range(len(onsets)), onsets] += chance
    medians = [np.searchsorted(row.cumsum(), row.sum() / 2) for row in chances]
    assert len(steps) > 1
    assert steps["frame"].tolist() == np.maximum.accumulate(medians)[: len(steps)].tolist()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", [Dtw, Hmm])
def test_dtw_and_hmm_find_the_best_of_all_their_paths(kind, seed):
    def lasts(frames, written):
        return (1 - 1 / written) ** ((frames - 1) * (frames > 2)) if kind is Hmm else 1

    def ends(frames, written):
        return lasts(frames, written) - lasts(frames + 1, written) if kind is Hmm else 1

    judge, tracker = Dice(seed, FRAMES, 0.4, 0.7), at_the_door(kind, SCORE)
    run(tracker, judge)
    best, _ = max(every_path(judge.fits, ends, lasts), key=lambda pair: pair[1])
    assert tuple(tracker.lattice.path(tracker.states)["frame"]) == best


@pytest.mark.parametrize("seed", range(2))
def test_the_pointer_agrees_with_a_chain_of_all_its_units(seed):
    """At one tempo. The first chord is three units long, and the second too long to end."""
    score, judge = score_of("C4:3 D4:900", bpm=60 / pointer.UNIT), Dice(seed, 30, 0.4, 0.7)
    judge.fits[:] = judge.fits[:, :, :1]
    tracker = at_the_door(pointer.Pointer, score)
    tracker.states[["chord", "kind"]] = (1, PLAYING)
    run(tracker, judge)
    belief, chance = np.array([1.0, 0, 0, 0]), 0.01 / pointer.UNIT
    for fits in judge.fits:
        moving = chance * belief[:3]
        belief = (belief - np.r_[moving, 0] + np.r_[0, moving]) * np.exp(fits[[1, 1, 1, 2], 0])
    assert by_chord(tracker.states)[2] == pytest.approx(belief[3] / belief.sum(), abs=0.002)


def test_the_negative_binomial_law_is_that_of_a_row_of_sustain_states():
    row, states = 14, durations.SUSTAIN_STATES
    expected, frames = durations.EXPECTED[row], np.arange(states, 90)
    stay = 1 - states / expected
    exact = [math.comb(d - 1, states - 1) * stay ** (d - states) * (1 - stay) ** states for d in frames]
    survival = durations.negative_binomial(learnt_player("sound")).survival[row]
    longer = np.interp(np.log((frames + 0.5) / expected), durations.ERRORS, survival)
    assert longer == pytest.approx(1 - np.cumsum(exact), abs=0.001)


def test_esprit_tells_apart_two_fading_tones_a_semitone_apart_in_40_ms():
    time = np.arange(2048) / 16_000
    sound = np.exp(-5 * time) * (np.sin(2 * np.pi * 220 * time) + 0.5 * np.sin(2 * np.pi * 233.08 * time))
    found = np.sort(Esprit().find(sound.astype(np.float32), 0.0), order="decibels")[::-1][:2]
    assert found["pitch"] == pytest.approx([57, 58], abs=0.02)
    assert found["decibels"] == pytest.approx([0, -6], abs=0.3)


@pytest.mark.parametrize("semitones", [0.0, 0.4])
@pytest.mark.parametrize("pitch", [57, 72, 100])
def test_a_tone_lies_in_the_middle_of_its_band_and_is_the_only_partial(pitch, semitones):
    hertz, spectrum, bands = 440 * 2 ** ((pitch + semitones - 69) / 12), Spectrum(), np.zeros(176, np.float32)
    spectrum.hear(np.sin(2 * np.pi * hertz * np.arange(2048) / 16_000).astype(np.float32))
    by_semitone(spectrum.magnitudes, semitones, bands)
    assert np.average(np.arange(176), weights=bands) == pytest.approx(pitch, abs=0.1)
    partials = Partials()
    partials.hear(spectrum.magnitudes, semitones)
    assert partials.found["pitch"][partials.found["decibels"] > -25] == pytest.approx([pitch], abs=0.03)
