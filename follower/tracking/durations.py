"""How long a chord lasts, given how long it is expected to last."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from follower.tuned import Tuned

SHORTEST = 2  # frames
MOST_PACE = 2.1  # eight times slower or faster than written
PAUSE_VARIANCE = 0.02  # what the pace's gains in a pause
# Rows of a law: expected lengths, in frames, evenly spaced in their logarithm.
ROW_STEP = 0.25
EXPECTED = np.exp(ROW_STEP * np.arange(40))
# Its columns: log(length / expected), divided by the state's spread where the law adapts.
REACH, COLUMN_STEP = 30.0, 0.02
ERRORS = np.arange(-REACH, REACH + COLUMN_STEP, COLUMN_STEP)
SUSTAIN_STATES = 8  # of the negative binomial law, which make its spread about a third


class Law(NamedTuple):
    survival: NDArray[np.float64]  # (rows, ERRORS): the chance of lasting longer; one row if all are the same
    adapts: bool  # whether each state's Kalman filter sets the expected length and the spread


def kalman(tuned: Tuned) -> Law:
    """A log-logistic law around each state's own tempo, with a wider one mixed in for rubato and fermatas."""
    errors = ERRORS * (
        1 + tuned.haste * np.clip(-ERRORS - 2, 0, 6)
    )  # players linger, but seldom cut a note short
    core, tail = (1 / (1 + np.exp(1.7 * e)) for e in (errors, (errors - tuned.lingering) / tuned.tail_width))
    return Law(((1 - tuned.tails) * core + tuned.tails * tail)[None], adapts=True)


def gaussian(tuned: Tuned) -> Law:
    """A normal law around the written length, with half of that as its spread (Hoyes 2013)."""
    deviations = np.minimum(2 * np.expm1(ERRORS), 40) / math.sqrt(2)
    survival = np.array([math.erfc(deviation) for deviation in deviations])
    return Law((survival / survival[0])[None], adapts=False)


def negative_binomial(tuned: Tuned) -> Law:
    """The time spent in a row of sustain states that each may repeat (Orio and Déchelle 2001).

    The mean is the written length. A short chord has fewer states, since each takes a frame at least.
    """
    from scipy.special import betainc

    expected = np.maximum(EXPECTED, 2)[:, None]
    states = np.minimum(np.round(expected / 2), SUSTAIN_STATES)
    repeats = expected * np.exp(np.minimum(ERRORS, 10)) - 0.5 - states + 1
    return Law(betainc(np.maximum(repeats, 1e-12), states, 1 - states / expected), adapts=False)
