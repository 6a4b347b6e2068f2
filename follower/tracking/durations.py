"""How long a chord lasts, given how long it is expected to last."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from follower.tuned import Tuned

# Rows of a law: expected lengths, in frames, evenly spaced in their logarithm.
ROW_STEP = 0.25
EXPECTED = np.exp(ROW_STEP * np.arange(40))
# Its columns: log(length / expected), divided by the state's spread where the law adapts.
REACH, COLUMN_STEP = 30.0, 0.02
ERRORS = np.arange(-REACH, REACH + COLUMN_STEP, COLUMN_STEP)


class Law(NamedTuple):
    survival: NDArray[np.float64]  # (rows, ERRORS): the chance of lasting longer; one row if all are the same
    adapts: bool  # whether each state's Kalman filter sets the expected length and the spread


def kalman(tuned: Tuned) -> Law:
    """A log-logistic law around each state's own tempo, with a wider one mixed in for rubato."""
    core, tail = (1 / (1 + np.exp(1.7 * ERRORS / width)) for width in (1, tuned.tail_width))
    return Law(((1 - tuned.tails) * core + tuned.tails * tail)[None], adapts=True)
