"""The evidence that a candidate's chord has sounded on since the last attack.

The odds of each pitch are summed over those frames, so a candidate is weighed once for all of them.
"""

from typing import Any

import numpy as np

from follower.hearing import odds as rows
from follower.hearing.odds import AGES, CLASS_OF_AGE, COLUMNS, LONG_FRAMES, OLD, column_of
from follower.score.chords import PLAIN
from follower.support.compiled import bare_kernel, inner_kernel
from follower.support.float32 import exp
from follower.tracking.states import FRAMES_PER_SECOND, OPENING

# Sums of odds: for a note that began at that attack, while it is young and after that; for one that was held
# by then, in those young frames; and for one held long. The terms are for a chord begun then, or before.
_YOUNG, _LATER, _HELD, _LONG = range(4)
SUMS = np.dtype([("odds", "f4", (4, COLUMNS)), ("terms", "f4", 2)])
_F = np.float32


@inner_kernel
def add_frame(sums: Any, odds: Any, age: int, sign: np.float32) -> None:
    """`age` is the frames since the last attack began."""
    young, row = sign * _F(age < OLD), CLASS_OF_AGE[min(age, OLD)]
    target, held = _HELD if age < OLD else _LATER, rows.HELD if age < LONG_FRAMES else rows.LONG
    for column in range(COLUMNS):
        sums.odds[_YOUNG, column] += young * odds.table[row, column]
        sums.odds[target, column] += sign * odds.table[held, column]
        sums.odds[_LONG, column] += sign * odds.table[rows.LONG, column]
    sums.terms[0] += sign * odds.terms[row]
    sums.terms[1] += sign * odds.terms[AGES]


@inner_kernel
def _fit(sums: Any, shares: np.ndarray, tone: Any, column: int, age: float) -> np.float32:
    """Of a tone that was so many frames old at the last attack."""
    role = rows.HOLDS_ON if tone.since else rows.HOLDS
    early, late = sums.odds[_HELD if age else _YOUNG, column], sums.odds[_LATER, column]
    if age >= LONG_FRAMES - OLD:
        early, late = _F(0), sums.odds[_LONG, column]
    first = shares[role if age else rows.BEGINS, tone.texture, int(early > 0)]
    return _F(early * first + late * shares[role, tone.texture, int(late > 0)])


@bare_kernel
def weigh_lasting(
    candidates: np.ndarray,
    frame: int,
    since: int,
    chords: np.ndarray,
    tones: np.ndarray,
    networks: np.ndarray,
    ring: np.ndarray,
    both: np.ndarray,
) -> None:
    """The first of `both` has the SUMS of the last `since` frames, and is emptied."""
    shares, whole, before = networks[0].shares, both[0], both[1]
    both[1] = whole
    for back in range(OPENING):
        add_frame(before, ring[(frame - back) % OPENING], since + OPENING - 1 - back, _F(-1))
    for candidate in candidates:
        chord, frames = chords[candidate.chord], exp(candidate.pace) * FRAMES_PER_SECOND
        fit, held = whole.terms[int(candidate.age > 0)], before.terms[int(candidate.age > 0)]
        for tone in tones[chord.first_tone : chord.end_tone]:
            if tone.manner == PLAIN and tone.left * frames > candidate.age + since / 2:
                column, age = column_of(candidate, tone), candidate.age + tone.since * frames
                fit += _fit(whole, shares, tone, column, age)
                held += _fit(before, shares, tone, column, age)
        candidate.fit, candidate.held = fit, held
    whole.odds[:] = 0
    whole.terms[:] = 0
