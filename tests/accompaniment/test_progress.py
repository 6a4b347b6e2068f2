"""Which reports are acted on."""

from dataclasses import replace

import pytest
from following import RATE, play
from performing import MELODY

from follower.accompaniment.progress import Progress, Step, Sureness
from follower.engine import Engine
from follower.score.ruler import Ruler


@pytest.mark.parametrize(("certain", "is_taken"), [(0.9, True), (0.97, False)])
def test_the_first_chord_is_taken_only_from_the_belief_that_is_asked_of_it(certain, is_taken):
    engine = Engine(MELODY, sample_rate=RATE)
    progress = Progress(engine, Ruler(MELODY), Sureness(0.5, 0.5, certain))
    steps = {
        progress.update(replace(engine.outlook, reached=0.95), jumped=False)
        for _ in engine.frames(play(MELODY).excerpt(0, 1).samples)
    }
    assert engine.state != "waiting"
    assert (steps != {Step.UNSURE}) == is_taken
