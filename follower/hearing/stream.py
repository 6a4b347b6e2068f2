"""From blocks of any size and rate to frames of 16 kHz sound."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from follower.errors import TakeError
from follower.hearing.spectrum import HISTORY, HOP, RATE, Floats
from follower.support.compiled import frame_kernel, inner_kernel
from follower.support.simd import LANES, aligned, load, spread, store, total
from follower.tracking.states import FRAMES_PER_SECOND

_CROSSINGS = 16  # of the sinc on each side, which delays the sound by a millisecond
_PHASES = 512
# Full scale is 1. Samples beyond these are clipped, and silenced.
_LOUDEST, _BROKEN, _ZERO = np.array([4, 1e6, 0], np.float32)
_DC_POLE = 0.995  # 13 Hz
_SPARE = 2  # samples
SILENCE = -120.0  # dBFS
_STREAM = np.dtype(
    [
        ("rate", "i8"),
        ("origin", "i8"),  # which sample of the stream is the first that is kept
        ("heard", "i8"),  # samples
        ("frame", "i8"),
        ("offset", "f4"),
    ],
    align=True,
)


def _filters(rate: int) -> tuple[Floats, np.ndarray]:
    """A windowed sinc for each fraction of an input sample that occurs, and the row of each fraction.

    The rows stand in the order of their use, in which the processor fetches them ahead.
    """
    used = list(dict.fromkeys((np.arange(RATE) * rate % RATE * _PHASES // RATE).tolist()))
    rows = np.zeros(_PHASES, np.int16)
    rows[used] = np.arange(len(used))
    cutoff = min(RATE / rate, 1.0)
    half = math.ceil(_CROSSINGS / cutoff)
    distance = np.arange(2 * half) - (half - 1) - np.array(used)[:, None] / _PHASES
    taps = np.sinc(0.94 * cutoff * distance) * np.cos(np.pi * distance / (2 * half)) ** 2
    filters = aligned((len(used), -(-2 * half // LANES) * LANES))
    filters[:, -2 * half :] = taps / taps.sum(axis=1, keepdims=True)
    return filters, rows


@inner_kernel
def _resample(stream: Any, samples: Floats, filters: Floats, rows: np.ndarray, history: Floats) -> float:
    """Append one frame to `history` and return its power."""
    for at in range(0, HISTORY - HOP, LANES):
        store(history, at, load(history, at + HOP))
    taps, newest = filters.shape[1], history[HISTORY - HOP :]
    start, rate, origin = stream.frame * HOP, stream.rate, stream.origin
    for index in range(HOP):
        position = np.uint64((start + index) * rate)
        last, part = np.int64(position // np.uint64(RATE)), np.int64(position % np.uint64(RATE))
        first, row = last + 1 - taps - origin, rows[part * _PHASES // RATE] * taps
        sums = spread(np.float32(0))
        for tap in range(0, taps, LANES):
            sums = sums + load(samples, first + tap) * load(filters, row + tap)
        newest[index] = total(sums)
    # The first frame only finds the offset, which would otherwise sound like a click.
    power, offset, pole = 0.0, stream.offset, np.float32(_DC_POLE * (start > 0))
    for index, value in enumerate(newest):
        offset = value + (offset - value) * pole
        value = value - offset if abs(value - offset) > 1e-12 else np.float32(0)
        newest[index] = value
        power += value * value
    stream.offset = offset
    return power / HOP


@frame_kernel
def _take(
    streams: np.ndarray,
    samples: Floats,
    filters: Floats,
    rows: np.ndarray,
    history: Floats,
    block: Floats,
    start: int,
) -> tuple[int, float]:
    """Read `block` from `start` to the end of a frame. Return how far, and its power if it is complete."""
    stream, kept = streams[0], filters.shape[1] + _SPARE
    needed = -(-(stream.frame + 1) * stream.rate // FRAMES_PER_SECOND) - stream.heard
    piece, room = block[start : start + needed], samples[stream.heard - stream.origin :]
    for index in range(len(piece)):
        room[index] = min(max(piece[index], -_LOUDEST), _LOUDEST) if abs(piece[index]) < _BROKEN else _ZERO
    stream.heard += len(piece)
    if len(piece) < needed:
        return len(block), -1.0
    power = _resample(stream, samples, filters, rows, history)
    newest = samples[stream.heard - kept - stream.origin :]
    for index in range(kept):
        samples[index] = newest[index]
    stream.origin, stream.frame = stream.heard - kept, stream.frame + 1
    return start + needed, power


def _mono(samples: ArrayLike) -> Floats:
    array = np.asarray(samples)
    if array.ndim not in (1, 2) or array.dtype.kind not in "fi" or (array.ndim == 2 and not array.shape[1]):
        raise TakeError("Samples must be an array of numbers, of shape (frames,) or (frames, channels).")
    scale = 1 / np.iinfo(array.dtype).max if array.dtype.kind == "i" else 1
    if array.dtype != np.float32 or array.ndim == 2:
        with np.errstate(all="ignore"):
            array = (scale * (array.mean(axis=1) if array.ndim == 2 else array)).astype(np.float32)
    return np.require(array, requirements=("C", "W"))


class Stream:
    """`history` is the last 128 ms up to the newest frame, and `level` that frame's dBFS."""

    def __init__(self, sample_rate: int) -> None:
        if not 4_000 <= sample_rate <= 768_000:
            raise TakeError(f"The sample rate must be between 4000 and 768000 Hz, not {sample_rate}.")
        self.history, self.level = aligned(HISTORY), SILENCE
        filters, rows = _filters(int(sample_rate))
        kept = filters.shape[1] + _SPARE
        samples = np.zeros(kept + int(sample_rate) // FRAMES_PER_SECOND + _SPARE, np.float32)
        self._tables = (
            np.array([(sample_rate, -kept, 0, 0, 0)], _STREAM),
            samples,
            filters,
            rows,
            self.history,
        )

    def frames(self, samples: ArrayLike) -> Iterator[Floats]:
        """Yield `history` for each frame that these samples complete."""
        block, start = _mono(samples), 0
        while start < len(block):
            start, power = _take(*self._tables, block, start)
            if power >= 0:
                self.level = max(10 * math.log10(power + 1e-30), SILENCE)
                yield self.history
