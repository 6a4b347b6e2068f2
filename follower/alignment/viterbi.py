"""The best path through a whole take, with the live engine's own hearing and transitions."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from follower.engine import Follower
from follower.errors import FollowerError
from follower.tracking.forward import Forward
from follower.tracking.trail import Trail

_SLACK = 1.0  # a tighter leash than live: a jump that is found late is mended afterwards


def best_path(engine: Follower, frames: Iterable[object]) -> np.ndarray:
    """Run `frames`, which feeds a fresh `engine` its take, and return the best path (`trail.STEP`)."""
    tracker = engine._search.tracker
    if not isinstance(tracker, Forward):
        raise FollowerError('Only the tracker "forward" keeps a best path. Leave the tracker out.')
    engine._search._tuned = replace(engine._search._tuned, slack=_SLACK)
    tracker.trail = Trail()
    engine._search.hold(engine._search.reading.chord)
    for _ in frames:
        pass
    return tracker.trail.path(tracker.states)
