"""Sparse matrix products in whole numbers of 16 bits, which on x86 take half the time of floats.

A table has COLUMNS columns, and each of its numbers holds the values of two rows.
"""

import numpy as np
from numpy.typing import NDArray

from follower.hearing.spectrum import PITCHES
from follower.support.compiled import inner_kernel
from follower.support.simd import LANES, row_operations, spread

Integers = NDArray[np.int32]
_F = np.float32

COLUMNS = -(-PITCHES // LANES) * LANES
_zeros, _add_products, _store_sums = row_operations(COLUMNS // LANES)
_VALUE_UNIT, _WEIGHT_UNIT = 2**10, 2**12  # so values reach 32, weights 8 and sums 512
_SUM_STEP = _F(1 / (_VALUE_UNIT * _WEIGHT_UNIT))


def terms_of(weights: NDArray[np.float32], starts: NDArray[np.int64], count: int) -> Integers:
    """As `multiply` takes them: for each row `count` pairs of weights, each with its row's start in a table.

    All other pairs of `weights` must be zero.
    """
    whole = np.rint(weights * _WEIGHT_UNIT)
    if np.abs(whole).max() >= 2**15:
        raise ValueError(f"A weight of {np.abs(weights).max():.1f} does not fit in 16 bits.")
    pairs = whole.astype(np.int16, order="C").view(np.int32)
    if np.count_nonzero(pairs, axis=1).max() > count:
        raise ValueError(f"A row has more than {count} pairs of weights.")
    kept = np.argsort(pairs == 0, axis=1, kind="stable")[:, :count]
    return np.stack([np.take_along_axis(pairs, kept, 1), starts[kept]], axis=-1).astype(np.int32)


@inner_kernel
def paired(low: np.float32, high: np.float32) -> np.int32:
    """A value above 32 counts as 32. None may be below -32."""
    return np.int32(_whole(low) & 0xFFFF | _whole(high) << 16)


@inner_kernel
def _whole(value: np.float32) -> np.int32:
    return np.int32(np.rint(min(value * _F(_VALUE_UNIT), _F(2**15 - 1))))


@inner_kernel
def multiply(terms: Integers, source: Integers, out: Integers) -> None:
    """Each row of `out` is the sum of its terms. BLAS would start threads, for which a live one waits."""
    for row in range(len(terms)):
        sums = _zeros()
        for index in range(terms.shape[1]):
            sums = _add_products(sums, spread(terms[row, index, 0]), source, terms[row, index, 1])
        _store_sums(out, row * COLUMNS, sums)


@inner_kernel
def real(total: np.int32, bias: np.float32) -> np.float32:
    """One of the sums that `multiply` leaves, plus `bias`."""
    return _F(total) * _SUM_STEP + bias
