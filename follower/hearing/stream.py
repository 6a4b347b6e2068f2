"""From blocks of any size and rate to frames of 16 kHz sound."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from follower.compiled import kernel
from follower.errors import TakeError
from follower.hearing.spectrum import HISTORY, HOP, RATE, Floats

_FRAMES_PER_SECOND = RATE // HOP
_CROSSINGS = 16  # of the sinc on each side, which delays the sound by a millisecond
_PHASES = 512
_LOUDEST, _BROKEN = 4.0, 1e6  # full scale is 1; samples beyond these are clipped, and silenced
_DC_POLE = 0.995  # 13 Hz
SILENCE = -120.0  # dBFS


def _filters(rate: int) -> Floats:
    """A windowed sinc for each fraction of an input sample."""
    cutoff = min(RATE / rate, 1.0)
    half = math.ceil(_CROSSINGS / cutoff)
    distance = np.arange(2 * half) - (half - 1) - np.arange(_PHASES)[:, None] / _PHASES
    taps = np.sinc(0.94 * cutoff * distance) * np.cos(np.pi * distance / (2 * half)) ** 2
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


@kernel
def _resample(
    samples: Floats, origin: int, rate: int, frame: int, filters: Floats, dc: Floats, history: Floats
) -> float:
    """Append one frame to `history` and return its power. `samples[0]` is sample `origin` of the stream."""
    for index in range(HISTORY - HOP):
        history[index] = history[index + HOP]
    power, taps = 0.0, filters.shape[1]
    for index in range(HOP):
        newest, part = divmod((frame * HOP + index) * rate, RATE)
        window, weights = samples[newest + 1 - taps - origin :], filters[part * _PHASES // RATE]
        value = np.float32(0)
        for tap in range(taps):
            value += window[tap] * weights[tap]
        # The first frame only finds the offset, which would otherwise sound like a click.
        dc[0] = value if frame == 0 else value + (dc[0] - value) * np.float32(_DC_POLE)
        value = value - dc[0] if abs(value - dc[0]) > 1e-12 else np.float32(0)
        history[HISTORY - HOP + index] = value
        power += value * value
    return power / HOP


@kernel
def _copy_clean(source: Floats, target: Floats) -> None:
    for index in range(len(source)):
        target[index] = min(max(source[index], -_LOUDEST), _LOUDEST) if abs(source[index]) < _BROKEN else 0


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
        self.history, self.level = np.zeros(HISTORY, np.float32), SILENCE
        self._rate, self._filters = int(sample_rate), _filters(int(sample_rate))
        self._kept = self._filters.shape[1] + 2
        self._samples = np.zeros(self._kept + self._rate // _FRAMES_PER_SECOND + 2, np.float32)
        self._origin, self._heard, self._frame = -self._kept, 0, 0
        self._dc = np.zeros(1, np.float32)

    def frames(self, samples: ArrayLike) -> Iterator[Floats]:
        """Yield `history` for each frame that these samples complete."""
        block = _mono(samples)
        while len(block):
            needed = -(-(self._frame + 1) * self._rate // _FRAMES_PER_SECOND) - self._heard
            piece, block = block[:needed], block[needed:]
            _copy_clean(piece, self._samples[self._heard - self._origin :])
            self._heard += len(piece)
            if len(piece) == needed:
                power = _resample(
                    self._samples,
                    self._origin,
                    self._rate,
                    self._frame,
                    self._filters,
                    self._dc,
                    self.history,
                )
                self.level = max(10 * math.log10(power + 1e-30), SILENCE)
                filled = self._heard - self._origin
                self._samples[: self._kept] = self._samples[filled - self._kept : filled]
                self._origin, self._frame = self._heard - self._kept, self._frame + 1
                yield self.history
