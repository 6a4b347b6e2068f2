"""Harmonic filters and energy, with attack, sustain, rest and ghost states (Orio and Déchelle 2001).

Each feature is exponential, with a mean for each state that was learnt. A chord is in its attack while it is
young, then in its sustain, and at rest when its notes are over or the sound is.
"""

import math

import numpy as np

from follower.compiled import kernel
from follower.hearing.bands import Bands
from follower.hearing.learnt import learnt
from follower.hearing.matching import Matcher, Sounds
from follower.hearing.spectrum import Floats, Spectrum
from follower.score.chords import Chords
from follower.tuned import Tuned

FEATURES = ("share", "even", "growth", "swell", "softness")  # the columns of the table of means
SHARE, EVEN, GROWTH, SWELL, SOFTNESS = range(len(FEATURES))
ATTACK, SUSTAIN, REST, WRONG = range(4)  # its rows
TRANSITIONS = ("skip", "ghost", "mend")  # the fields of `Tuned` that `training/transitions.py` learns
_MOST_ODDS = 6.0  # an exponential's tail is too thin to be believed further


@kernel
def _odds(means: np.ndarray, feature: int, value: float, state: int, other: int) -> float:
    """The log likelihood of one feature in `state` over that in `other`."""
    mean, rival = means[state, feature], means[other, feature]
    return math.log(rival / mean) + value * (1 / rival - 1 / mean)


@kernel
def _match(sounds: Sounds, passed: np.ndarray, swell: float, means: np.ndarray, weight: float) -> None:
    for index in range(len(sounds)):
        sound, heard = sounds[index], passed[index]
        sound.match = _odds(means, SHARE, heard.of_all, SUSTAIN, WRONG)
        sound.match += _odds(means, EVEN, heard.even, SUSTAIN, WRONG)
        growth = _odds(means, GROWTH, heard.growth, ATTACK, SUSTAIN)
        sound.onset = weight * min(growth + _odds(means, SWELL, swell, ATTACK, SUSTAIN), _MOST_ODDS)


class Filterbank(Matcher):
    onset_gain = 0.15  # frames overlap, so their evidence is far from independent
    rest = 3.0  # log odds against a rest

    def __init__(self, chords: Chords, tuned: Tuned) -> None:
        super().__init__(chords, tuned)
        self._bands, self._means = Bands(), learnt()["filterbank_means"]
        self.transitions = dict(zip(TRANSITIONS, learnt()["transitions"].tolist(), strict=True))

    def analyse(self, history: Floats, spectrum: Spectrum) -> None:
        self._bands.hear(spectrum)
        rest = _odds(self._means, SOFTNESS, self._bands.softness, REST, SUSTAIN) - self.rest
        self.sound /= 1 + math.exp(min(rest, _MOST_ODDS))

    def match(self, sounds: Sounds) -> None:
        _match(sounds, self._bands.measure(sounds), self._bands.swell, self._means, self.onset_gain)
