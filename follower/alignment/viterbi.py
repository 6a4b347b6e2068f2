"""The best path through a whole take, with the live engine's own hearing and transitions."""

from collections.abc import Iterable

import numpy as np

from follower.engine import Engine
from follower.errors import FollowerError
from follower.tracking.forward import Forward
from follower.tracking.trail import Trail


def best_path(engine: Engine, frames: Iterable[object]) -> np.ndarray:
    """Run `frames`, which feeds a fresh `engine` its take, and return the best path (`trail.STEP`)."""
    tracker = engine.search.tracker
    if not isinstance(tracker, Forward):
        raise FollowerError('Only the tracker "forward" keeps a best path. Leave the tracker out.')
    tracker.trail = Trail()
    engine.search.hold(engine.search.reading.chord)
    for _ in frames:
        pass
    return tracker.trail.path(tracker.states)
