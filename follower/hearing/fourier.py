"""The Fourier transform of one windowed frame.

numpy transforms a single frame without vector instructions, and takes twice as long. Frames cannot be
batched, since the events must not depend on the size of a block.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from follower.compiled import kernel

Floats = NDArray[np.float32]


class Plan(NamedTuple):
    """Even and odd samples make one complex signal, laid out as a table and transformed both ways."""

    window: Floats
    table: Floats  # (real and imaginary, rows, columns)
    turned: Floats  # (2, columns, rows)
    flat: Floats  # (2, rows * columns + 1)
    twiddles: Floats  # like `table`
    circle: Floats  # (2, size / 2 + 1): half of the unit circle, clockwise
    row_order: NDArray[np.uint32]  # bit-reversed
    column_order: NDArray[np.uint32]


def plan(window: Floats, size: int) -> Plan:
    """For a window of even length, padded with zeros to `size`, a power of two."""
    half = size // 2
    rows = 2 ** (half.bit_length() // 2)
    columns = half // rows

    def order(count: int) -> NDArray[np.uint32]:
        return np.array([int(f"{i:0{count.bit_length() - 1}b}"[::-1], 2) for i in range(count)], np.uint32)

    def turns(shares: np.ndarray) -> Floats:
        return np.array([np.cos(2 * np.pi * shares), -np.sin(2 * np.pi * shares)], np.float32)

    table, turned, flat = (
        np.zeros((2, *shape), np.float32) for shape in ((rows, columns), (columns, rows), (half + 1,))
    )
    twiddles = turns(np.outer(order(rows), np.arange(columns)) / half)
    return Plan(
        window, table, turned, flat, twiddles, turns(np.arange(half + 1) / size), order(rows), order(columns)
    )


@kernel
def _down_columns(table: Floats, circle: Floats) -> None:
    """Transform every column at once. The rows come out in bit-reversed order."""
    rows, columns, span = table.shape[1], np.uint64(table.shape[2]), table.shape[1] // 2
    real, imaginary = table[0].reshape(-1), table[1].reshape(-1)
    while span:
        for step in range(span):
            turn = step * (circle.shape[1] - 1) // span
            cosine, sine = circle[0, turn], circle[1, turn]
            for row in range(step, rows, 2 * span):
                upper, lower = np.uint64(row) * columns, np.uint64(row + span) * columns
                for column in range(columns):
                    a, b = upper + column, lower + column
                    x, y = real[a] - real[b], imaginary[a] - imaginary[b]
                    real[a], imaginary[a] = real[a] + real[b], imaginary[a] + imaginary[b]
                    real[b], imaginary[b] = x * cosine - y * sine, x * sine + y * cosine
        span //= 2


@kernel
def transform(plan: Plan, samples: Floats, out: NDArray[np.complex64]) -> None:
    """`out` becomes `numpy.fft.rfft(window * samples[-len(window) :], size)`."""
    window, table, turned, flat, twiddles, circle, row_order, column_order = plan
    rows, columns, half = table.shape[1], table.shape[2], len(out) - 1
    real, imaginary, newest = (
        table[0].reshape(-1),
        table[1].reshape(-1),
        samples[len(samples) - len(window) :],
    )
    for index in range(len(window) // 2):
        real[index] = window[2 * index] * newest[2 * index]
        imaginary[index] = window[2 * index + 1] * newest[2 * index + 1]
    for index in range(np.uint64(len(window) // 2), np.uint64(half)):
        real[index] = imaginary[index] = 0
    _down_columns(table, circle)
    for row in range(rows):
        for column in range(columns):
            x, y, cosine, sine = (
                table[0, row, column],
                table[1, row, column],
                twiddles[0, row, column],
                twiddles[1, row, column],
            )
            table[0, row, column], table[1, row, column] = x * cosine - y * sine, x * sine + y * cosine
    for part in range(2):
        for column in range(columns):
            for row in range(rows):
                turned[part, column, row] = table[part, row_order[row], column]
    _down_columns(turned, circle)
    for part in range(2):
        for column in range(columns):
            start = np.uint64(column_order[column] * rows)
            for row in range(np.uint64(rows)):
                flat[part, start + row] = turned[part, column, row]
        flat[part, half] = flat[part, 0]
    # Take the spectra of the even and the odd samples apart, and join them.
    for index in range(half + 1):
        mirror, one_half = np.uint64(half - index), np.float32(0.5)
        x, y = one_half * (flat[1, index] + flat[1, mirror]), one_half * (flat[0, mirror] - flat[0, index])
        out[index] = complex(
            one_half * (flat[0, index] + flat[0, mirror]) + x * circle[0, index] - y * circle[1, index],
            one_half * (flat[1, index] - flat[1, mirror]) + x * circle[1, index] + y * circle[0, index],
        )
