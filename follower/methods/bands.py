"""A bank of band-pass filters, a semitone wide, on the first eight harmonics of each expected note."""

import math
from collections import deque

import numpy as np

from follower.hearing.spectrum import Spectrum
from follower.methods.matching import Sounds
from follower.methods.partials import HIGHEST, LOWEST, SEMITONES, by_semitone
from follower.support.compiled import kernel

# Shares. A thick chord's filters pass much of anything, so the first two count only what is beyond chance.
PASSED = np.dtype(
    [
        ("of_all", "f8"),  # of the whole spectrum, that the filters pass
        ("of_range", "f8"),  # of the spectrum between the lowest and the highest filter
        ("even", "f8"),  # of what they pass, that lies on no odd harmonic
        ("growth", "f8"),  # of the whole spectrum, that the struck notes' filters have just gained
    ]
)
_HARMONICS = np.round(12 * np.log2(np.arange(1, 9))).astype(np.int64)
_AROUND = 4  # semitones on each side, whose mean a filter would pass by chance
_LAG = 3  # frames over which a change is measured
_FADE = 0.013  # decibels per frame by which the loudest frame is forgotten


@kernel
def _measure(sounds: Sounds, bands: np.ndarray, before: np.ndarray, out: np.ndarray) -> None:
    below, taken = np.zeros(SEMITONES + 1), np.full(SEMITONES, -1)
    for pitch in range(SEMITONES):
        below[pitch + 1] = below[pitch] + bands[pitch]
    whole = below[-1] + 1e-30
    for index in range(len(sounds)):
        sound, passed = sounds[index], out[index]
        total = chance = even = growth = 0.0
        low, high = SEMITONES - 1, 0
        for first in (0, 1):  # the odd harmonics, then the even ones
            for note in range(sound.count):
                for number in range(first, len(_HARMONICS), 2):
                    band = sound.pitches[note] + _HARMONICS[number]
                    if taken[band] != index:
                        taken[band], low, high = index, min(low, band), max(high, band)
                        total, even = total + bands[band], even + first * bands[band]
                        chance += (below[band + _AROUND + 1] - below[band - _AROUND]) / (2 * _AROUND + 1)
                        growth += max(bands[band] - before[band], 0) * (note < sound.struck)
        passed.of_all, passed.growth = max(total - chance, 0) / whole, growth / whole
        passed.of_range = (total - chance) / max(below[high + 1] - below[low], 0.5 * whole)
        passed.even = even / (total + 1e-30)


class Bands:
    """Sums energies to this `power`. The frame is `softness` dB below the loudest, and has gained `swell`."""

    def __init__(self, power: float = 1.0) -> None:
        self.softness = self.swell = 0.0
        self._power = power
        self._frames = deque(np.zeros((_LAG + 1, SEMITONES), np.float32))
        self._levels, self._loudest = deque([-200.0] * (_LAG + 1), _LAG + 1), -200.0

    def hear(self, spectrum: Spectrum) -> None:
        self._frames.rotate(-1)
        bands = self._frames[-1]
        by_semitone(spectrum.magnitudes, spectrum.semitones, bands)
        level = 10 * math.log10(float(bands[LOWEST : HIGHEST + 1].sum()) + 1e-20)
        bands **= self._power
        self._levels.append(level)
        self._loudest = max(self._loudest - _FADE, level)
        self.softness, self.swell = self._loudest - level, max(level - self._levels[0], 0.0)

    @property
    def growth(self) -> float:
        """The share of the whole spectrum that is new."""
        now, before = self._frames[-1], self._frames[0]
        return float(np.maximum(now - before, 0).sum()) / (float(now.sum()) + 1e-30)

    def measure(self, sounds: Sounds) -> np.ndarray:
        """What the filters of each sound pass, as PASSED."""
        passed = np.empty(len(sounds), PASSED)
        _measure(sounds, self._frames[-1], self._frames[0], passed)
        return passed
