"""Matrix products in whole numbers of 16 bits, which on x86 take half the time of floats.

A table has COLUMNS columns, and each of its numbers holds the values of two rows.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from follower.support.compiled import inner_kernel
from follower.support.simd import LANES, load, pair_products, spread, store

Integers = NDArray[np.int32]
_F = np.float32

COLUMNS = 96  # the pitches, in whole tiles
_VALUE_UNIT, _WEIGHT_UNIT = 2**10, 2**12  # so values reach 32, weights 8 and sums 512
_SUM_STEP = _F(1 / (_VALUE_UNIT * _WEIGHT_UNIT))


def paired_weights(weights: NDArray[np.float32]) -> Integers:
    """As `multiply` takes them: two columns in one."""
    whole = np.rint(weights * _WEIGHT_UNIT)
    if np.abs(whole).max() >= 2**15:
        raise ValueError(f"A weight of {np.abs(weights).max():.1f} does not fit in 16 bits.")
    return whole.astype(np.int16, order="C").view(np.int32)


@inner_kernel
def paired(low: np.float32, high: np.float32) -> np.int32:
    """A value above 32 counts as 32. None may be below -32."""
    return np.int32(_whole(low) & 0xFFFF | _whole(high) << 16)


@inner_kernel
def _whole(value: np.float32) -> np.int32:
    return np.int32(np.rint(min(value * _F(_VALUE_UNIT), _F(2**15 - 1))))


@inner_kernel
def _added(sums: Any, weight: np.int32, values: Any) -> Any:
    pair = spread(weight)
    return sums[0] + pair_products(pair, values[0]), sums[1] + pair_products(pair, values[1])


@inner_kernel
def _put(out: Integers, at: int, sums: Any) -> None:
    store(out, at, sums[0])
    store(out, at + LANES, sums[1])


@inner_kernel
def multiply(weights: Integers, source: Integers, starts: NDArray[np.int64], out: Integers) -> None:
    """`out` = `weights` times the table whose row `i` begins `starts[i]` values into `source`.

    A tile is four rows by two vectors: with three, AVX2 runs out of registers. BLAS would start
    threads, which a live thread must not wait for.
    """
    zero = spread(np.int32(0))
    for column in range(0, COLUMNS, 2 * LANES):
        for row in range(0, len(weights), 4):
            a = b = c = d = (zero, zero)
            for index in range(weights.shape[1]):
                at = starts[index] + column
                values = load(source, at), load(source, at + LANES)
                a, b = _added(a, weights[row, index], values), _added(b, weights[row + 1, index], values)
                c, d = _added(c, weights[row + 2, index], values), _added(d, weights[row + 3, index], values)
            at = row * COLUMNS + column
            _put(out, at, a)
            _put(out, at + COLUMNS, b)
            _put(out, at + 2 * COLUMNS, c)
            _put(out, at + 3 * COLUMNS, d)


@inner_kernel
def real(total: np.int32, bias: np.float32) -> np.float32:
    """One of the sums that `multiply` leaves, plus `bias`."""
    return _F(total) * _SUM_STEP + bias
