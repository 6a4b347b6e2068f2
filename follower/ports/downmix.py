"""Several channels to one, without losing the music to a silent channel or a reversed cable."""

import numpy as np
from numpy.typing import NDArray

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
        """`channel` counts from 1 and picks that one alone."""
        self._only = 0 if channels == 1 else None if channel is None else channel - 1
        self._last: NDArray[np.float32] | None = None
        # For each channel: its energy, that of the mix of the channels before it, and their product.
        self._sums = np.zeros((channels, 3))

    def __call__(self, block: Samples) -> Samples:
        """(frames, channels) to (frames,)."""
        if self._only is not None or not len(block):
            return np.ascontiguousarray(block[:, self._only or 0])
        rows = sane(np.ascontiguousarray(block.T))
        slopes = np.diff(rows, prepend=rows[:, :1] if self._last is None else self._last)
        self._last = rows[:, -1:]

        mix, mix_slope = rows[0], slopes[0]
        first_energy = self._running(0, 0, mix_slope * mix_slope)
        sounding = (first_energy > 0).astype(np.float32)
        for index in range(1, len(rows)):
            slope = slopes[index]
            energy = self._running(index, 0, slope * slope)
            mix_energy = first_energy if index == 1 else self._running(index, 1, mix_slope * mix_slope)
            product = self._running(index, 2, slope * mix_slope)
            weight: np.float32 | Samples = np.float32(1)
            if product.min() < 0:
                correlation = product / np.sqrt(energy * mix_energy + 1e-60)
                weight = np.interp(correlation, (_REVERSED, _UPRIGHT), (-1, 1)).astype(np.float32)
            mix, mix_slope = mix + weight * rows[index], mix_slope + weight * slope
            sounding += energy > 0
        return mix / np.maximum(sounding, 1)

    def _running(self, channel: int, which: int, terms: Samples) -> NDArray[np.float64]:
        sums = terms.astype(np.float64)
        sums[0] += self._sums[channel, which]
        np.cumsum(sums, out=sums)
        self._sums[channel, which] = sums[-1]
        return sums
