"""The damped-sinusoid model of Peeling, Cemgil and Godsill 2007.

The pitch and level of each sinusoid are drawn from a Gaussian on one of a note's harmonics, or are clutter.
"""

import math

import numpy as np

from follower.hearing.spectrum import Floats, Spectrum
from follower.methods.esprit import Esprit
from follower.methods.matching import Matcher, Sounds
from follower.methods.partials import HIGHEST, LOWEST
from follower.methods.tables import (
    HARMONICS,
    INTERVALS,
    LEVEL_STEP,
    LEVELS,
    REGISTER_STEP,
    STEP,
    learnt,
    level_of,
)
from follower.score.graph import Graph
from follower.support.compiled import bare_kernel

COMPONENTS = 12  # harmonics
UNIFORM = 1 / (HIGHEST - LOWEST) / (LEVELS * LEVEL_STEP)  # the density of clutter, per semitone and decibel
_EVERY = 2  # frames; the analysis is dear


def densities(mixture: np.ndarray, intervals: np.ndarray, decibels: np.ndarray) -> np.ndarray:
    """Of each weighted component, along a new last axis.

    `mixture` has four rows: the components' weights, spreads of pitch, mean levels and spreads of level.
    """
    weight, width, level, spread = mixture
    off, loud = (
        (intervals[..., None] - HARMONICS[:COMPONENTS]) / width,
        (decibels[..., None] - level) / spread,
    )
    return weight * np.exp(-(off**2) / 2) * np.exp(-(loud**2) / 2) / (2 * np.pi * width * spread)


@bare_kernel
def _match(
    sounds: Sounds, found: np.ndarray, levels: np.ndarray, table: np.ndarray, clutter: np.ndarray
) -> None:
    for sound in sounds:
        product = 1.0
        for index in range(len(found)):
            total = 1e-12
            for pitch in sound.pitches[: sound.count]:
                row, register = (
                    int((found[index].pitch - pitch - INTERVALS[0]) / STEP + 0.5),
                    pitch // REGISTER_STEP,
                )
                harmonic = table[register, row, levels[index]] if 0 <= row < len(INTERVALS) else 0.0
                total += (harmonic + clutter[register]) / sound.count
            product *= total
        sound.match = math.log(product)


class Sinusoids(Matcher):
    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        mixtures, decibels = learnt()["sinusoid_mixtures"], -LEVEL_STEP * (np.arange(LEVELS) + 0.5)
        self._table = np.array(
            [densities(one, INTERVALS[:, None], decibels).sum(axis=-1) for one in mixtures]
        )
        self._clutter = UNIFORM * (1 - mixtures[:, 0].sum(axis=1))
        self._esprit, self._frame = Esprit(), 0

    def analyse(self, history: Floats, spectrum: Spectrum) -> None:
        if self._frame % _EVERY == 0:
            self._found = self._esprit.find(history, spectrum.semitones)
            self._levels = level_of(self._found["decibels"])
        self._frame += 1

    def match(self, sounds: Sounds) -> None:
        _match(sounds, self._found, self._levels, self._table, self._clutter)
