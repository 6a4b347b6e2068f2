"""The ways of reading a path through a whole take."""

from collections.abc import Iterable

import numpy as np

from follower.alignment.viterbi import best_path
from follower.engine import Follower
from follower.errors import FollowerError
from follower.options import PATHS


def find_path(engine: Follower, frames: Iterable[object], path: str = "hsmm") -> np.ndarray:
    """Run `frames`, which feeds a fresh `engine` its take, and return the path's steps (`trail.STEP`)."""
    if path not in PATHS:
        raise FollowerError(f'There is no path "{path}". Choose from {", ".join(PATHS)}.')
    return best_path(engine, frames)
