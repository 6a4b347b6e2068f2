"""Spectral peaks as a Poisson process whose intensity has a bump on each expected partial (Hoyes 2013)."""

import math

import numpy as np

from follower.methods.matching import Matcher, Sounds
from follower.methods.partials import HIGHEST, LOWEST
from follower.methods.tables import INTERVALS, STEP
from follower.score.graph import Graph
from follower.support.compiled import bare_kernel

_NUMBERS = np.arange(1, 13)
_STIFFNESS = 0.0002  # between a piano string's and none
_WIDTH = 0.2  # semitones; the paper's 1 Hz at the fundamental would miss any vibrato
_FALL = 0.8  # a partial's expected number of peaks falls by this power of its number
_CLUTTER = 0.02  # peaks per semitone that belong to no note


@bare_kernel
def _match(sounds: Sounds, partials: np.ndarray, intensity: np.ndarray, expected: np.ndarray) -> None:
    for sound in sounds:
        product = 1.0
        for partial in partials:
            total = _CLUTTER
            for pitch in sound.pitches[: sound.count]:
                row = int((partial.pitch - pitch - INTERVALS[0]) / STEP + 0.5)
                total += intensity[row] if 0 <= row < len(intensity) else 0.0
            product *= total
        sound.match = math.log(product)
        for pitch in sound.pitches[: sound.count]:
            sound.match -= expected[pitch]


class Poisson(Matcher):
    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        centres, counts = 12 * np.log2(_NUMBERS * np.sqrt(1 + _STIFFNESS * _NUMBERS**2)), _NUMBERS**-_FALL
        bumps = (
            np.exp(-(((INTERVALS[:, None] - centres) / _WIDTH) ** 2) / 2) / math.sqrt(2 * math.pi) / _WIDTH
        )
        places = np.arange(128)[:, None] + centres
        self._intensity, self._counts = bumps @ counts, ((places >= LOWEST) & (places <= HIGHEST)) @ counts

    def match(self, sounds: Sounds) -> None:
        _match(sounds, self.partials.found, self._intensity, self._counts)
