"""The Fourier transform of one windowed frame, by Stockham's method.

numpy transforms a single frame without vector instructions, and takes many times as long. Frames cannot be
batched, since the events must not depend on the size of a block.

Even and odd samples make one complex signal. It is kept in blocks of LANES real and LANES imaginary parts.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from follower.support.compiled import inner_kernel
from follower.support.simd import LANES, Lanes, aligned, load, shuffle, spread, store

Floats = NDArray[np.float32]

_BLOCK = 2 * LANES
_NARROW = LANES.bit_length() - 1  # passes whose butterflies lie within a block
_evens, _odds = (shuffle(range(start, _BLOCK, 2)) for start in (0, 1))
_zip_low, _zip_high = (shuffle(at + i // 2 + i % 2 * LANES for i in range(LANES)) for at in (0, LANES // 2))
_mirror = shuffle([LANES, *range(LANES - 1, 0, -1)])
_REVERSED = [int(f"{lane:0{_NARROW}b}"[::-1], 2) for lane in range(LANES)]
_reverse_bits = shuffle(_REVERSED)


def plan(window: Floats, size: int) -> np.ndarray:
    """One record. `size` is a power of two from 128, and the window's length a multiple of 32."""

    def turns(shares: np.ndarray) -> np.ndarray:
        angles = -2 * np.pi * shares.reshape(-1, LANES)
        return np.hstack([np.cos(angles), np.sin(angles)])

    record, index = aligned(1, _plan_type(len(window), size)), np.arange(size // 4)
    record["window"], record["circle"] = window, turns(np.arange(size // 2) / size).ravel()
    record["narrow"] = [turns(2 * (index >> step << step) / size).ravel() for step in range(_NARROW)]
    record["wide"] = turns(2 * index / size)[:, ::LANES].T
    return record


@cache
def _plan_type(length: int, size: int) -> np.dtype:
    return np.dtype(
        [
            ("window", "f4", length),
            ("signal", "f4", (2, size + 5 * _BLOCK)),  # apart, or they would compete for the same cache lines
            ("circle", "f4", size),  # half of the unit circle, clockwise
            ("narrow", "f4", (_NARROW, size // 2)),  # the twiddles of each lane in each narrow pass
            ("wide", "f4", (2, size // 4 // LANES)),  # and of each block in the other passes
        ]
    )


@inner_kernel
def _butterfly(source: Floats, at: int, apart: int, cosine: Lanes, sine: Lanes) -> tuple[Lanes, ...]:
    a, b = load(source, at), load(source, at + LANES)
    c, d = load(source, at + apart), load(source, at + apart + LANES)
    x, y = a - c, b - d
    return a + c, b + d, x * cosine - y * sine, x * sine + y * cosine


@inner_kernel
def _put(target: Floats, at: int, real: Lanes, imaginary: Lanes) -> None:
    store(target, at, real)
    store(target, at + LANES, imaginary)


@inner_kernel
def _narrow_pass(source: Floats, target: Floats, turns: Floats) -> None:
    """After all of these, the lanes of every block stand in bit-reversed order."""
    for at in range(0, len(turns), _BLOCK):
        a, b, c, d = _butterfly(source, at, len(turns), load(turns, at), load(turns, at + LANES))
        _put(target, 2 * at, _zip_low(a, c), _zip_low(b, d))
        _put(target, 2 * at + _BLOCK, _zip_high(a, c), _zip_high(b, d))


@inner_kernel
def _wide_pass(source: Floats, target: Floats, turns: Floats, blocks: int) -> None:
    count = turns.shape[1]
    for block in range(count):
        first = block & -blocks
        cosine, sine = spread(turns[0, np.uint64(first)]), spread(turns[1, np.uint64(first)])
        a, b, c, d = _butterfly(source, block * _BLOCK, count * _BLOCK, cosine, sine)
        if 2 * blocks > count:
            a, b, c, d = _reverse_bits(a, a), _reverse_bits(b, b), _reverse_bits(c, c), _reverse_bits(d, d)
        _put(target, (block + first) * _BLOCK, a, b)
        _put(target, (block + first + blocks) * _BLOCK, c, d)


@inner_kernel
def _untangle(joint: Floats, circle: Floats, out: Floats) -> None:
    """Take the spectra of the even and the odd samples apart, and join them."""
    size, half, imaginary = len(circle), spread(np.float32(0.5)), out.shape[1]
    for at in range(0, size, _BLOCK):
        a, b = load(joint, at), load(joint, at + LANES)
        below, above = size - _BLOCK - at, (size - at) % size
        c = _mirror(load(joint, below), load(joint, above))
        d = _mirror(load(joint, below + LANES), load(joint, above + LANES))
        x, y, cosine, sine = b + d, c - a, load(circle, at), load(circle, at + LANES)
        store(out, at // 2, half * (a + c + x * cosine - y * sine))
        store(out, imaginary + at // 2, half * (b - d + x * sine + y * cosine))
    out[0, size // 2], out[1, size // 2] = joint[0] - joint[LANES], 0


@inner_kernel
def transform(plan: Any, samples: Floats, out: Floats) -> None:
    """The two rows of `out` begin with the real and imaginary parts of the spectrum of the newest samples.

    That is `numpy.fft.rfft(window * samples[-len(window) :], size)`. `plan` is the record itself.
    """
    window, source, target = plan.window, plan.signal[0], plan.signal[1]
    start = len(samples) - len(window)
    for at in range(0, len(window), _BLOCK):
        a = load(window, at) * load(samples, start + at)
        b = load(window, at + LANES) * load(samples, start + at + LANES)
        _put(source, at, _evens(a, b), _odds(a, b))
    for at in range(len(window), len(plan.circle)):
        source[at] = 0
    for step in range(_NARROW):
        _narrow_pass(source, target, plan.narrow[step])
        source, target = target, source
    blocks = 1
    while blocks <= plan.wide.shape[1]:
        _wide_pass(source, target, plan.wide, blocks)
        source, target, blocks = target, source, 2 * blocks
    _untangle(source, plan.circle, out)
