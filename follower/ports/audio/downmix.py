"""Several channels to one, without losing the music to a silent channel or a reversed cable."""

import math

import numpy as np
from numpy.typing import NDArray

from follower.support.compiled import bare_kernel

Samples = NDArray[np.float32]

# Spaced microphones correlate near 0 and a reversed cable near -1. Between these two values a channel's
# weight glides from 1 to -1, so that turning it over makes no click.
_UPRIGHT, _REVERSED = -0.4, -0.7
_LOUDEST = 1e6  # some programs write float files on the scale of 16-bit integers


def sane(block: Samples) -> Samples:
    """With silence in place of NaN and absurd values, which some drivers give."""
    return np.where(np.abs(block) < _LOUDEST, block, np.float32(0))


class Downmix:
    """The mean of the channels that have made a sound, with those in opposite phase turned over.

    A sample depends only on those before it. Channels are compared by their slopes, which ignore DC.
    """

    def __init__(self, channels: int, channel: int | None = None) -> None:
        """`channel` counts from 1 and picks that one alone. It is compiled when this returns."""
        self._only = 0 if channels == 1 else None if channel is None else channel - 1
        self._last = np.full(channels, np.nan)
        # For each channel: its energy, that of the mix of the channels before it, and their product.
        self._sums = np.zeros((3, channels))
        self(np.zeros((0, channels), np.float32))

    def __call__(self, block: Samples) -> Samples:
        """(frames, channels) to (frames,)."""
        if self._only is not None:
            return np.ascontiguousarray(block[:, self._only])
        mix = np.empty(len(block), np.float32)
        energy, mix_energy, product = self._sums
        _mix(sane(np.ascontiguousarray(block)), self._last, energy, mix_energy, product, mix)
        return mix


@bare_kernel
def _mix(
    block: Samples,
    last: np.ndarray,
    energy: np.ndarray,
    mix_energy: np.ndarray,
    product: np.ndarray,
    mix: Samples,
) -> None:
    for frame in range(len(block)):
        total, mix_slope, sounding = 0.0, 0.0, 0
        for channel in range(block.shape[1]):
            sample = block[frame, channel]
            slope = 0.0 if math.isnan(last[channel]) else sample - last[channel]
            last[channel] = sample
            energy[channel] += slope * slope
            mix_energy[channel] += mix_slope * mix_slope
            product[channel] += slope * mix_slope
            weight = 1.0
            if product[channel] < 0:
                correlation = product[channel] / math.sqrt(energy[channel] * mix_energy[channel])
                weight = min(max(2 * (correlation - _REVERSED) / (_UPRIGHT - _REVERSED) - 1, -1.0), 1.0)
            total += weight * sample
            mix_slope += weight * slope
            sounding += energy[channel] > 0
        mix[frame] = total / max(sounding, 1)
