"""Learnt spectral templates (Peeling, Cemgil and Godsill 2007).

Each bin of the spectrum is Student's t, scaled by the frame's energy and by the mean of the notes' templates.
"""

import math

import numpy as np

from follower.hearing.spectrum import LOWEST_PITCH, Floats, Spectrum
from follower.methods.matching import Matcher, Sounds
from follower.methods.tables import learnt
from follower.score.graph import Graph
from follower.support.compiled import kernel

BINS = 288  # of 15.6 Hz
_MERGED = 4  # bins of the long spectrum in one of these
_RUMBLE = 3  # bins that are left out
_CHUNK = 16  # likelihoods multiplied before a logarithm is taken


@kernel
def shares(magnitudes: Floats, semitones: float, out: np.ndarray) -> None:
    """Fill `out` with each bin's share of the frame's energy, with the tuning taken out."""
    stretch, total = 2 ** (semitones / 12), 1e-30
    out[:] = 0
    for index in range(_RUMBLE * _MERGED, BINS * _MERGED):
        energy = magnitudes[min(int(index * stretch + 0.5), len(magnitudes) - 1)] ** 2
        out[index // _MERGED] += energy
        total += energy
    for index in range(BINS):
        out[index] /= total


@kernel
def _match(sounds: Sounds, heard: np.ndarray, templates: np.ndarray) -> None:
    """The tightness is 2. The paper's 10,000 suits only the piano that its templates were learnt from."""
    scales = np.zeros(BINS)
    for sound in sounds:
        scales[:], sound.match = 1e-12, 0.0
        for pitch in sound.pitches[: sound.count]:
            for index in range(BINS):
                scales[index] += templates[pitch - LOWEST_PITCH, index] / sound.count
        for first in range(0, BINS, _CHUNK):
            product = 1.0
            for index in range(first, first + _CHUNK):
                product *= scales[index] / (scales[index] + heard[index] / 2) ** 2
            sound.match += math.log(product)


class Templates(Matcher):
    floor = 0.03  # added to every share, heard and learnt, so that timbre and noise count for little

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self._templates, self._heard = np.exp(learnt()["log_templates"]) + self.floor, np.zeros(BINS)

    def analyse(self, history: Floats, spectrum: Spectrum) -> None:
        shares(spectrum.magnitudes, spectrum.semitones, self._heard)
        self._heard += self.floor

    def match(self, sounds: Sounds) -> None:
        _match(sounds, self._heard, self._templates)
