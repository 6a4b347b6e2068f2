"""Finds how far between two semitones the player is tuned, and follows it as it drifts.

Whole semitones look alike here; the tracker tells those apart.
"""

import cmath
import math

from follower.hearing.spectrum import LONG_SIZE, RATE, Floats
from follower.support.compiled import frame_kernel
from follower.support.float32 import log

EVERY = 4  # frames
_LOWEST, _HIGHEST = (round(hertz * LONG_SIZE / RATE) for hertz in (190, 2000))
_MEMORY = 125  # readings: five seconds of music
_PRIOR = 2.0  # readings that the tuning given in advance is worth
_STEP = 0.03  # semitones worth retuning for


@frame_kernel
def _reading(magnitudes: Floats) -> tuple[float, float]:
    """The mean of the clear peaks' pitches, as a point inside a circle of one semitone."""
    loudest, x, y, weights = 0.0, 0.0, 0.0, 1e-12
    for index in range(_LOWEST, _HIGHEST):
        loudest = max(loudest, magnitudes[index])
    for index in range(_LOWEST, _HIGHEST):
        below, peak, above = magnitudes[index - 1], magnitudes[index], magnitudes[index + 1]
        if peak > 0.1 * loudest and below < peak >= above and min(below, above) > 1e-20:
            left, right = log(peak / below), log(peak / above)
            hertz = (index + 0.5 * (left - right) / (left + right + 1e-12)) * RATE / LONG_SIZE
            angle = 2 * math.pi * 12 * math.log2(hertz / 440)
            x, y, weights = x + peak * math.cos(angle), y + peak * math.sin(angle), weights + peak
    return x / weights, y / weights


class Tuner:
    def __init__(self, hertz: float) -> None:
        self.semitones = 12 * math.log2(hertz / 440)  # above A = 440 Hz
        self._mean = _PRIOR * cmath.exp(2j * math.pi * self.semitones)

    def hear(self, magnitudes: Floats, music: float) -> None:
        """Take a reading. `music` is 0 to 1, so that talk and hum do not count."""
        self._mean += music * (complex(*_reading(magnitudes)) - self._mean / _MEMORY)
        step = math.remainder(cmath.phase(self._mean) / (2 * math.pi) - self.semitones, 1)
        if abs(step) > _STEP and abs(self._mean) > _PRIOR:
            self.semitones += step
