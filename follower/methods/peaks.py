"""The multi-pitch likelihood of Duan and Pardo 2011: pitches must explain the peaks, and the gaps.

A peak is a harmonic of the pitch that suits it best, or else spurious. A harmonic that has no peak within a
quarter tone counts against its pitch by how often that harmonic shows.
"""

import math

import numpy as np

from follower.hearing.spectrum import LOWEST_PITCH, PITCHES, Floats, Spectrum
from follower.methods.matching import Matcher, Sounds
from follower.methods.partials import HIGHEST, LOWEST
from follower.methods.tables import HARMONICS, INTERVALS, REGISTER_STEP, STEP, learnt, level_of
from follower.score.graph import Graph
from follower.support.compiled import bare_kernel, kernel

DEVIATIONS = np.arange(-0.5, 0.51, STEP)  # semitones from a harmonic: the edges of their histogram
_GRID = 10  # places per semitone in the map of the peak region


@kernel
def _gaps(partials: np.ndarray, absent: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with each pitch's log likelihood of the non-peak region."""
    near = np.zeros((HIGHEST + 2) * _GRID, np.bool_)
    for partial in partials:
        for place in range(int((partial.pitch - 0.5) * _GRID), int((partial.pitch + 0.5) * _GRID) + 1):
            near[min(place, len(near) - 1)] = True
    for pitch in range(LOWEST_PITCH, LOWEST_PITCH + PITCHES):
        out[pitch] = 0
        for number, interval in enumerate(HARMONICS):
            if LOWEST <= pitch + interval <= HIGHEST and not near[int((pitch + interval) * _GRID)]:
                out[pitch] += absent[pitch // REGISTER_STEP, number]


@bare_kernel
def _match(
    sounds: Sounds,
    partials: np.ndarray,
    levels: np.ndarray,
    harmonic: np.ndarray,
    spurious: np.ndarray,
    gaps: np.ndarray,
) -> None:
    for sound in sounds:
        product, sound.match = 1.0, 0.0
        for index in range(len(partials)):
            best = 0.0
            for pitch in sound.pitches[: sound.count]:
                row = int((partials[index].pitch - pitch - INTERVALS[0]) / STEP + 0.5)
                if 0 <= row < len(harmonic):
                    best = max(best, harmonic[row, levels[index]])
            product *= 1 + best / spurious[levels[index]]
        for pitch in sound.pitches[: sound.count]:
            sound.match += gaps[pitch]
        sound.match += math.log(product)


class Peaks(Matcher):
    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        tables = learnt()
        numbers = np.abs(INTERVALS[:, None] - HARMONICS).argmin(axis=1)
        middles = (DEVIATIONS[1:] + DEVIATIONS[:-1]) / 2
        density = np.interp(INTERVALS - HARMONICS[numbers], middles, tables["peak_deviation"], 0, 0)
        self._harmonic = density[:, None] * tables["peak_harmonic"][numbers]
        self._spurious = tables["peak_spurious"] / (HIGHEST - LOWEST)
        self._absent, self._gaps = np.log1p(-tables["peak_present"]), np.zeros(128)

    def analyse(self, history: Floats, spectrum: Spectrum) -> None:
        self._levels = level_of(self.partials.found["decibels"])
        _gaps(self.partials.found, self._absent, self._gaps)

    def match(self, sounds: Sounds) -> None:
        _match(sounds, self.partials.found, self._levels, self._harmonic, self._spurious, self._gaps)
