"""Harmonic filters and energy, with attack, sustain, rest and ghost states (Orio and Déchelle 2001).

Each feature is exponential, with a mean for each state that was learnt. A chord is in its attack while it is
young, then in its sustain, and at rest when its notes are over or the sound is.
"""

import math

import numpy as np

from follower.hearing.spectrum import Floats, Spectrum
from follower.methods.bands import Bands
from follower.methods.matching import Matcher, Sounds
from follower.methods.tables import learnt
from follower.score.graph import Graph
from follower.support.compiled import bare_kernel

FEATURES = ("share", "even", "growth", "swell", "softness")  # the columns of the table of means
SHARE, EVEN, GROWTH, SWELL, SOFTNESS = range(len(FEATURES))
ATTACK, SUSTAIN, REST, WRONG = range(4)  # its rows
_MOST_ODDS = 6.0  # an exponential's tail is too thin to be believed further
_ATTACK_WEIGHT = 0.15  # frames overlap, so their evidence is far from independent
_REST_ODDS = -3.0  # before the energy is known


@bare_kernel
def _odds(means: np.ndarray, feature: int, value: float, state: int, other: int) -> float:
    """The log likelihood of one feature in `state` over that in `other`."""
    mean, rival = means[state, feature], means[other, feature]
    return math.log(rival / mean) + value * (1 / rival - 1 / mean)


@bare_kernel
def _attack(means: np.ndarray, growth: float, swell: float, sound: float) -> float:
    odds = _odds(means, GROWTH, growth, ATTACK, SUSTAIN) + _odds(means, SWELL, swell, ATTACK, SUSTAIN)
    return _ATTACK_WEIGHT * min(odds, sound * _MOST_ODDS)


@bare_kernel
def _match(sounds: Sounds, passed: np.ndarray, means: np.ndarray, swell: float, tones: float) -> None:
    for index in range(len(sounds)):
        sound, heard = sounds[index], passed[index]
        sound.match = _odds(means, SHARE, heard.of_all, SUSTAIN, WRONG)
        sound.match += _odds(means, EVEN, heard.even, SUSTAIN, WRONG)
        sound.onset = _attack(means, heard.growth, swell, tones)


class Filterbank(Matcher):
    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self._bands, self._means = Bands(), learnt()["filterbank_means"]

    def analyse(self, history: Floats, spectrum: Spectrum) -> None:
        bands = self._bands
        bands.hear(spectrum)
        rest = _odds(self._means, SOFTNESS, bands.softness, REST, SUSTAIN) + _REST_ODDS
        self.sound /= 1 + math.exp(min(rest, _MOST_ODDS))
        # A ghost has no filters of its own. Those of the note that is played pass about half of what grows.
        self.stray = _attack(self._means, bands.growth / 2, bands.swell, self.sound)

    def match(self, sounds: Sounds) -> None:
        _match(sounds, self._bands.measure(sounds), self._means, self._bands.swell, self.sound)
