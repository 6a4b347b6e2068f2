from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from performing import DUET
from pytest import approx

from follower.hearing.evidence import Evidence
from follower.hearing.layout import CLASSES
from follower.hearing.spectrum import PITCHES
from follower.score.chords import Chords
from follower.score.route import Route
from follower.states import ATTACK_AGE, MOST_SHIFT, STATE
from follower.tuned import TUNED


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.integers(-MOST_SHIFT, MOST_SHIFT), st.floats(-2, 2))
def test_the_scan_of_all_chords_gives_the_fits_of_their_states(seed, shift, pace):
    rng = np.random.default_rng(seed)
    ornate = {"spread": True}, {"ornament": (60, 62)}, {"grace": True}, *[{}] * 30
    score = replace(DUET, notes=tuple(replace(note, **rng.choice(ornate)) for note in DUET.notes))
    chords = Chords(score, Route(score, "never"), speed=rng.uniform(1, 8))
    evidence = Evidence(chords, TUNED)
    for _ in range(8):
        evidence.weigh(rng.dirichlet(np.full(CLASSES, 0.2), PITCHES).astype(np.float32))
    states, fits = np.zeros(len(chords), STATE), np.zeros(len(chords), np.float32)
    states["chord"], states["age"] = np.arange(len(chords)), ATTACK_AGE
    states["shift"], states["pace"] = shift, pace
    evidence.score(states)
    evidence.scan(shift, pace, fits)
    assert np.ptp(fits) > 0.1
    assert fits == approx(states["fit"], abs=1e-5)
