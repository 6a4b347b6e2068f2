"""From the features of each pitch to log odds: what a written note there would gain from this frame.

A small network does it, which is learnt together with the tracker, so the odds of a note's frames add up.
"""

from typing import Any

import numpy as np

from follower.hearing.features import MEMORY, OWN, SHARED, STRUCK, TEXTURE, describe
from follower.hearing.layout import AGE_EDGES
from follower.hearing.spectrum import LOWEST_PITCH, PITCHES, Floats
from follower.support.compiled import frame_kernel, inner_kernel
from follower.support.float32 import exp
from follower.support.simd import LANES, Lanes, load, spread, store
from follower.tracking.states import KINDS, MOST_SHIFT, OPENING, played_as

# Rows of a table, by what is written: a note of each age class; one that is held, held long, or over;
# a note of an ornament; a note of a spread chord; one that the player stopped on; a wrong note beside it.
AGES, OLD = len(AGE_EDGES), AGE_EDGES[-1]
LONG_FRAMES = 60  # from which a note is held long, and a stop or other sound has lasted
CLASS_OF_AGE = np.searchsorted(AGE_EDGES, np.arange(OLD + 1), "right").astype(np.uint8)
HELD, LONG, OVER, ORNAMENT, SPREADING, ABANDONED, BESIDE = range(AGES, AGES + 7)
ROWS = BESIDE + AGES
POOLED = 4  # further rows, of which only the best pitch counts
COLUMNS = 128 + 2 * MOST_SHIFT  # one for each MIDI pitch plus MOST_SHIFT
HIDDEN = 24
FEATURES = SHARED + OWN  # in this order, and then the hidden units, they are the inputs of a layer
# Terms, whatever is written: one for each kind of state and age class of its dwell; then for a chord that is
# overdue, a long stop, other sound that lasts, and other sound in a cadenza.
OVERDUE, LONG_STOPPED, LONG_OTHER, IMPROVISING = range(KINDS * (AGES + 1), KINDS * (AGES + 1) + 4)
TERMS = IMPROVISING + 1
# A tone's role, and with it the texture of its chord, says what share of its odds it gets.
ROLES, TEXTURES = 9, 16
BEGINS, BEGAN, HOLDS, HOLDS_ON, RINGS, DECORATES, IS_MISSED, IS_REPLACED, IS_LEFT = range(ROLES)

WEIGHTS = np.dtype(
    [
        ("first", "f4", (HIDDEN, FEATURES)),
        ("first_bias", "f4", HIDDEN),
        ("second", "f4", (ROWS + POOLED, FEATURES + HIDDEN)),
        ("second_bias", "f4", ROWS + POOLED),
        ("third", "f4", (HIDDEN, SHARED + POOLED)),
        ("third_bias", "f4", HIDDEN),
        ("fourth", "f4", (TERMS, SHARED + POOLED + HIDDEN)),
        ("fourth_bias", "f4", TERMS),
        ("gain", "f4", (2, TEXTURE)),  # odds for, and against, count for less in a thick or hazy sound
        ("shares", "f4", (ROLES, TEXTURES, 2)),  # of odds against, and of odds for
    ]
)
ODDS = np.dtype([("table", "f4", (ROWS, COLUMNS)), ("terms", "f4", TERMS)])
WORK = np.dtype(
    [
        ("inputs", "f4", (OWN + HIDDEN, PITCHES)),
        ("rows", "f4", (ROWS + POOLED, PITCHES)),
        ("texture", "f4", TEXTURE),
        ("gain", "f4", 2),
        ("summary", "f4", SHARED + POOLED + HIDDEN),
    ]
)
FIRST_COLUMN = LOWEST_PITCH + MOST_SHIFT
_F = np.float32


@inner_kernel
def column_of(state: Any, tone: Any) -> int:
    """Of a tone in a table. It is an empty one where a displaced tone would count another's twice."""
    pitch = played_as(state, tone)
    octave = pitch - tone.pitch - state.shift
    return 0 if (octave > 0 and tone.has_above) or (octave < 0 and tone.has_below) else pitch + MOST_SHIFT


@inner_kernel
def _added(sums: tuple[Lanes, Lanes], weight: np.float32, low: Lanes, high: Lanes) -> tuple[Lanes, Lanes]:
    return sums[0] + spread(weight) * low, sums[1] + spread(weight) * high


@inner_kernel
def _layer(weights: Floats, bias: Floats, shared: Floats, inputs: Floats, out: Floats, first: int) -> None:
    """For every pitch. The units come in fours, whose sums for two vectors of pitches stay in registers."""
    for unit in range(0, len(bias), 4):
        u, v, w, x = weights[unit], weights[unit + 1], weights[unit + 2], weights[unit + 3]
        common = bias[unit], bias[unit + 1], bias[unit + 2], bias[unit + 3]
        for i in range(SHARED):
            value = shared[i]
            common = (
                common[0] + u[i] * value,
                common[1] + v[i] * value,
                common[2] + w[i] * value,
                common[3] + x[i] * value,
            )
        for start in range(0, PITCHES, 2 * LANES):
            at = min(start, PITCHES - 2 * LANES)
            a, b = (spread(common[0]), spread(common[0])), (spread(common[1]), spread(common[1]))
            c, d = (spread(common[2]), spread(common[2])), (spread(common[3]), spread(common[3]))
            for i in range(SHARED, len(u)):
                row, j = (i - SHARED) * PITCHES + at, np.uint64(i)
                low, high = load(inputs, row), load(inputs, row + LANES)
                a, b = _added(a, u[j], low, high), _added(b, v[j], low, high)
                c, d = _added(c, w[j], low, high), _added(d, x[j], low, high)
            for index, sums in enumerate((a, b, c, d)):
                store(out, (first + unit + index) * PITCHES + at, sums[0])
                store(out, (first + unit + index) * PITCHES + at + LANES, sums[1])


@inner_kernel
def _terms(weights: Any, work: Any, odds: Any) -> None:
    summary = work.summary
    for index in range(POOLED):
        best = _F(0)
        for p in range(PITCHES):
            best = max(best, work.rows[ROWS + index, p])
        summary[SHARED + index] = best
    for unit in range(HIDDEN):
        total = weights.third_bias[unit]
        for index in range(SHARED + POOLED):
            total += weights.third[unit, index] * summary[index]
        summary[SHARED + POOLED + unit] = max(total, _F(0))
    for term in range(TERMS):
        total = weights.fourth_bias[term]
        for index in range(SHARED + POOLED + HIDDEN):
            total += weights.fourth[term, index] * summary[index]
        odds.terms[term] = work.gain[0] * total


@frame_kernel
def tabulate(
    classes: Floats,
    levels: Floats,
    muted: np.ndarray,
    frame: int,
    networks: np.ndarray,
    memories: np.ndarray,
    works: np.ndarray,
    ring: np.ndarray,
) -> tuple[float, float]:
    """Fill this frame's record in a `ring` of ODDS. Return the chances of an attack and of sound."""
    weights, memory, work, odds = networks[0], memories[0], works[0], ring[frame % OPENING]
    describe(memory, classes, levels, muted)
    for index in range(SHARED):
        work.summary[index] = memory.shared[index]
    for index in range(OWN):
        for p in range(PITCHES):
            work.inputs[index, p] = memory.features[index, p]
    _layer(weights.first, weights.first_bias, memory.shared, memory.features, work.inputs, OWN)
    for unit in range(OWN, OWN + HIDDEN):
        for p in range(PITCHES):
            work.inputs[unit, p] = max(work.inputs[unit, p], _F(0))
    _layer(weights.second, weights.second_bias, memory.shared, work.inputs, work.rows, 0)
    favour = against = _F(0)
    for index in range(TEXTURE):
        work.texture[index] = value = memory.texture[index]
        favour, against = favour + weights.gain[0, index] * value, against + weights.gain[1, index] * value
    work.gain[0], work.gain[1] = favour, against = exp(favour), exp(against)
    for row in range(ROWS):
        for p in range(PITCHES):
            value = work.rows[row, p]
            odds.table[row, FIRST_COLUMN + p] = value * (favour if value > 0 else against)
    for p in range(PITCHES):
        # A note of an ornament need never be played, so its absence says nothing.
        odds.table[ORNAMENT, FIRST_COLUMN + p] = max(odds.table[ORNAMENT, FIRST_COLUMN + p], _F(0))
        mute = muted[LOWEST_PITCH + p]
        if mute:
            for row in range(0 if mute == STRUCK else AGES, ROWS):
                odds.table[row, FIRST_COLUMN + p] = 0
    _terms(weights, work, odds)
    return float(memory.attack), float(memory.sound)


def blank() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The last three arguments of `tabulate`."""
    return np.zeros(1, MEMORY), np.zeros(1, WORK), np.zeros(OPENING, ODDS)
