import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from performing import score_of
from pytest import approx

from follower.hearing.agreement import COMPARED_AT, MEASURES
from follower.hearing.evidence import Evidence
from follower.hearing.features import STRUCK
from follower.hearing.layout import AGE_EDGES, CLASSES
from follower.hearing.spectrum import LOWEST_PITCH, PITCHES
from follower.score.chords import Chords
from follower.score.graph import Graph
from follower.score.route import Route
from follower.score.solo import find_solo
from follower.tracking.states import CANDIDATE, MOST_SHIFT, OPENING, STATE

SCORE = score_of("C4 D4+F4 E4+G4+C5 A0+C8", "C3 B2 G2+E3+G3 F2", bpm=60)  # no note is held over another
GRAPH = Graph(Chords(SCORE, Route(SCORE)), Route(SCORE), find_solo(SCORE))


def frame(rng):
    return rng.dirichlet(np.full(CLASSES, 0.2), PITCHES).astype(np.float32), rng.random(PITCHES, np.float32)


def fits(evidence, age, shift=0):
    states = np.zeros(len(GRAPH), STATE)
    states["chord"], states["shift"], states["age"], states["dwell"] = np.arange(len(GRAPH)), shift, age, age
    evidence.score(states)
    return states["fit"]


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.integers(-MOST_SHIFT, MOST_SHIFT), st.integers(0, 7))
def test_a_candidate_gets_what_a_state_would_have_got_in_its_first_frames(seed, shift, before):
    rng, evidence, total = np.random.default_rng(seed), Evidence(GRAPH), 0
    for age in range(-before, OPENING):
        evidence.weigh(*frame(rng))
        total += fits(evidence, age, shift) if age >= 0 else 0
    candidates = np.zeros(len(GRAPH), CANDIDATE)
    candidates["chord"], candidates["shift"] = np.arange(len(GRAPH)), shift
    evidence.open(candidates)
    assert np.ptp(total) > 0.1
    assert candidates["fit"] == approx(total, abs=1e-3)


def sounding(pitches, age):
    classes = np.zeros((PITCHES, CLASSES), np.float32)
    classes[:, 0] = 1
    classes[np.array(pitches) - LOWEST_PITCH] = np.eye(CLASSES)[1 + np.searchsorted(AGE_EDGES, age, "right")]
    return classes, 0.8 * (1 - classes[:, 0])


def test_a_candidate_that_lasts_gets_about_what_a_state_would_have_got():
    evidence, totals = Evidence(GRAPH), []
    candidates = np.zeros(len(GRAPH), CANDIDATE)
    candidates["chord"] = np.arange(len(GRAPH))
    for age in range(40):
        evidence.weigh(*sounding([62, 65, 47], age))
        totals.append(fits(evidence, age))
        if age in (OPENING - 1, 39):
            evidence.hold(candidates)
    lasting, held = np.sum(totals[OPENING:], axis=0), np.sum(totals[OPENING:-OPENING], axis=0)
    assert candidates["fit"].argmax() == 2 and np.ptp(lasting) > 3
    assert candidates["fit"] == approx(lasting, abs=0.1 * np.ptp(lasting))
    assert candidates["held"] == approx(held, abs=0.1 * np.ptp(held))


def test_missing_notes_lower_the_recall_of_the_score_and_unwritten_ones_its_precision():
    def measures(pitches):
        evidence, states = Evidence(GRAPH), np.zeros(1, STATE)
        states["chord"], states["weight"], states["age"], states["dwell"] = 2, 1, COMPARED_AT, COMPARED_AT
        for _ in range(20):
            evidence.weigh(*sounding(pitches, COMPARED_AT))
            evidence.score(states)
        return evidence.memory["shared"][0, -MEASURES:] > 0

    assert measures([62, 65, 47]).tolist() == [True, True, True, True]
    assert measures([62]).tolist() == [False, True, False, True]
    assert measures([62, 65, 47, 70, 75, 80]).tolist() == [True, False, True, False]


def test_what_a_muted_pitch_does_changes_no_fit():
    classes, levels = frame(np.random.default_rng(0))
    found = []
    for heard in np.eye(CLASSES)[[0, 2, 6]]:
        classes[60 - LOWEST_PITCH], evidence = heard, Evidence(GRAPH)
        evidence.muted[60] = STRUCK
        evidence.weigh(classes, levels)
        found.append(fits(evidence, 2))
    assert found[1] == approx(found[0]) == found[2]
