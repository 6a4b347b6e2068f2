"""Chroma: the angle between the twelve pitch classes as heard and as written (Duan and Pardo 2011).

The same is asked of how the classes have just grown, which times the attacks.
"""

import math

import numpy as np

from follower.hearing.spectrum import LOWEST_PITCH, Floats, Spectrum
from follower.methods.matching import Matcher, Sounds
from follower.score.graph import Graph
from follower.support.compiled import bare_kernel, inner_kernel, kernel

_LOWEST, _HIGHEST = 43, 103  # MIDI; below, the window cannot tell semitones apart
_TONE = np.zeros(12)
_TONE[[0, 7, 4]] = 1, 0.35, 0.1  # a note's third and fifth harmonics lie in other classes
_AROUND = 7  # bins on each side, whose mean is taken for noise
_HOLD = 0.8  # per frame, of the growth: a sharp attack is over before its chord is old enough to gain by it
_FADE = 0.99  # per frame, of the growth by which an attack is measured


@bare_kernel
def _fold(view: Floats, rise: Floats, chroma: np.ndarray, growth: np.ndarray) -> float:
    """Fill the two chroma vectors, the first at unit length. Return the length of the second."""
    chroma[:] = growth[:] = 0
    for pitch in range(_LOWEST, _HIGHEST):
        middle, floor = 3 * (pitch - LOWEST_PITCH) + 1, 0.0
        for index in range(middle - _AROUND, middle + _AROUND + 1):
            floor += view[index] / (2 * _AROUND + 1)
        height = 0.6 * view[middle] + 0.4 * max(view[middle - 1], view[middle + 1])
        chroma[pitch % 12] += max(height - floor, 0) * height
        growth[pitch % 12] += (rise[middle] + 0.4 * (rise[middle - 1] + rise[middle + 1])) * height
    length = grown = 1e-12
    for index in range(12):
        length, grown = length + chroma[index] ** 2, grown + growth[index] ** 2
    for index in range(12):
        chroma[index] /= math.sqrt(length)
    return math.sqrt(grown)


@inner_kernel
def _project(pitches: np.ndarray, heard: np.ndarray, written: np.ndarray) -> float:
    """The length of `heard` along the chroma of these pitches."""
    written[:] = 0
    for pitch in pitches:
        for step in (0, 4, 7):
            written[(pitch + step) % 12] += _TONE[step]
    product, length = 0.0, 1e-12
    for index in range(12):
        product, length = product + written[index] * heard[index], length + written[index] ** 2
    return product / math.sqrt(length)


@kernel
def _match(sounds: Sounds, chroma: np.ndarray, growth: np.ndarray, gain: float, cost: float) -> None:
    written = np.zeros(12)
    for sound in sounds:
        sound.match = -(math.acos(min(_project(sound.pitches[: sound.count], chroma, written), 1.0)) ** 2)
        if sound.struck:
            sound.onset = gain * _project(sound.pitches[: sound.struck], growth, written) - cost


class Chroma(Matcher):
    onset_gain = 2.8  # log likelihood per frame of an attack as strong as the strongest of late
    onset_cost = 0.55  # of a frame without one

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self._chroma, self._growth, self._strongest = np.zeros(12), np.zeros(12), 0.0

    def analyse(self, history: Floats, spectrum: Spectrum) -> None:
        held = _HOLD * self._growth
        grown = _fold(spectrum.views[0], self.rise, self._chroma, self._growth)
        np.maximum(self._growth, held, out=self._growth)
        self._strongest = max(self._strongest * _FADE, grown, 0.5)

    def match(self, sounds: Sounds) -> None:
        gain = self.sound * self.onset_gain / self._strongest
        _match(sounds, self._chroma, self._growth, gain, self.onset_cost)
