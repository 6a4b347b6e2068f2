"""How long a chord lasts, given how long it is expected to last, and what its length says of the tempo."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from follower.support.compiled import inner_kernel
from follower.support.float32 import exp
from follower.tracking.states import FRAME_SECONDS

SHORTEST = 2  # frames
MOST_PACE = 2.1  # eight times slower or faster than written
# Rows of a law: expected lengths, in frames, evenly spaced in their logarithm.
ROW_STEP = 0.25
EXPECTED = np.exp(ROW_STEP * np.arange(40))
# Its columns: log(length / expected), divided by the state's spread where the law adapts.
REACH, COLUMN_STEP = 30.0, 0.02
ERRORS = np.arange(-REACH, REACH + COLUMN_STEP, COLUMN_STEP)
SUSTAIN_STATES = 8  # of the negative binomial law, which make its spread about a third
_HASTE = 0.25  # players linger, but seldom cut a note short: the tail before two spreads falls faster
_FASTER = 0.4  # the spread of a second normal prior on the pace, for those faster than written
_FIXED_SPREAD = 0.4  # about that of the laws that do not adapt
_LOG_ENDS = np.log(np.arange(512) + 0.5)

# How the tempo is known: by each state's Kalman filter; as written; as one of a few (see `pointer`); or not
# at all, so that staying and going on cost nothing.
FILTERED, WRITTEN, STEPPED, UNTIMED = range(4)
TEMPO_STEP = math.log(2) / 2


class Law(NamedTuple):
    survival: NDArray[np.float64]  # (rows, ERRORS): the chance of lasting longer; one row if all are the same
    tempo: int


def kalman(player: np.ndarray) -> Law:
    """A log-logistic law around each state's own tempo, with a wider one mixed in for rubato and fermatas."""
    tails, lingering, width = (player[name][0] for name in ("tails", "lingering", "tail_width"))
    errors = ERRORS * (1 + _HASTE * np.clip(-ERRORS - 2, 0, 6))
    core, tail = (1 / (1 + np.exp(1.7 * scaled)) for scaled in (errors, (errors - lingering) / width))
    return Law(((1 - tails) * core + tails * tail)[None], FILTERED)


def gaussian(player: np.ndarray) -> Law:
    """A normal law around the written length, with half of that as its spread (Hoyes 2013)."""
    deviations = np.minimum(2 * np.expm1(ERRORS), 40) / math.sqrt(2)
    survival = np.array([math.erfc(deviation) for deviation in deviations])
    return Law((survival / survival[0])[None], WRITTEN)


def negative_binomial(player: np.ndarray) -> Law:
    """The time spent in a row of sustain states that each may repeat (Orio and Déchelle 2001).

    The mean is the written length. A short chord has fewer states, since each takes a frame at least.
    """
    return Law(in_states(np.minimum(np.round(np.maximum(EXPECTED, 2) / 2), SUSTAIN_STATES)), WRITTEN)


def in_states(counts: NDArray[np.float64]) -> NDArray[np.float64]:
    """The survival of a row of states that each may repeat, with so many for each of EXPECTED."""
    from scipy.special import betainc

    expected, states = np.maximum(EXPECTED, 2)[:, None], counts[:, None]
    repeats = expected * np.exp(np.minimum(ERRORS, 10)) - 0.5 - states + 1
    return betainc(np.maximum(repeats, 1e-12), states, 1 - states / expected)


@inner_kernel
def _log_end(age: int) -> float:
    return _LOG_ENDS[age] if age < len(_LOG_ENDS) else math.log(age + 0.5)


@inner_kernel
def _survival(table: np.ndarray, row: int, error: float) -> float:
    place = min(max((error + REACH) / COLUMN_STEP, 0), table.shape[1] - 1.001)
    column = int(place)
    return table[row, column] + (place - column) * (table[row, column + 1] - table[row, column]) + 1e-300


@inner_kernel
def _expectation(state: Any, chord: Any, seconds: float, player: Any) -> tuple[float, float]:
    """The frames that a way is expected to take, and the variance that the pace does not explain."""
    expected = max(seconds / FRAME_SECONDS * math.exp(chord.stretch + state.pace), 1.0)
    noise = player.timing**2 + (player.jitter / FRAME_SECONDS / expected) ** 2
    return expected, noise * (chord.looseness * state.unsteady) ** 2


@inner_kernel
def lasting(state: Any, chord: Any, seconds: float, law: Law, player: Any) -> tuple[float, float, float]:
    """The chances that a way of `seconds` lasts until the next frame and beyond, and how late its end is."""
    if law.tempo == UNTIMED:
        return 1.0, 0.5, 0.0
    expected, noise = _expectation(state, chord, seconds, player)
    due, spread = math.log(expected), math.sqrt(state.variance + noise) if law.tempo == FILTERED else 1.0
    early, late = (_log_end(state.age) - due) / spread, (_log_end(state.age + 1) - due) / spread
    row = min(int(due / ROW_STEP + 0.5), len(law.survival) - 1)
    until = _survival(law.survival, row, early) if state.age + 1 > SHORTEST else 1.0
    beyond = _survival(law.survival, row, late) if state.age + 1 >= SHORTEST else 1.0
    return until, beyond, late if law.tempo == FILTERED else late / _FIXED_SPREAD


@inner_kernel
def tempo_after(state: Any, chord: Any, seconds: float, player: Any) -> tuple[float, float, float]:
    """The pace, its variance and the unsteadiness, if a way of `seconds` ends with the next frame."""
    expected, noise = _expectation(state, chord, seconds, player)
    error, total = math.log((state.age + 1) / expected), state.variance + noise
    # A length that is far off, like an unmarked fermata's, says little about the tempo.
    trust = 1 / (1 + error**2 / (total * player.outlier**2))
    gain = trust * state.variance / total
    drift = (player.drift * min(state.unsteady * chord.looseness, 1)) ** 2 * expected * FRAME_SECONDS
    variance = state.variance * (1 - gain) + drift + player.startle * (1 - trust) ** 2
    surprise = min(abs(error) / math.sqrt(total), 3.0) / player.usual_error
    unsteady = min(max(state.unsteady * (1 + player.adapting * (surprise - 1)), 0.3), 2.0)
    pace = min(max(state.pace + gain * error, -MOST_PACE), MOST_PACE)
    return pace, min(variance, player.first_tempo**2), unsteady


@inner_kernel
def haste(before: float, after: float) -> float:
    """What a change of pace costs beyond its normal prior: many play at half the speed, and few at twice."""
    before, after = min(before, 0.0), min(after, 0.0)
    return float(exp(np.float32((before * before - after * after) / (2 * _FASTER * _FASTER))))
