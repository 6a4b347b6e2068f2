"""Learnt spectral templates (Peeling, Cemgil and Godsill 2007).

Each bin of the spectrum is Student's t, scaled by the frame's energy and by the mean of the notes' templates.

Shares of energy do not show a note that is struck while louder ones ring, which on a piano is most notes.
So an onset also expects energy to grow, as the paper suggests: here, in the struck notes' bins.
"""

import math
from collections import deque

import numpy as np

from follower.hearing.spectrum import LOWEST_PITCH, Floats, Spectrum
from follower.methods.matching import Matcher, Sounds
from follower.methods.tables import learnt
from follower.score.graph import Graph
from follower.support.compiled import bare_kernel, kernel

BINS = 288  # of 15.6 Hz
_MERGED = 4  # bins of the long spectrum in one of these
_RUMBLE = 3  # bins that are left out
_CHUNK = 16  # likelihoods multiplied before a logarithm is taken
_LAG = 3  # frames over which growth is measured
_VIBRATO = 0.7  # share of a bin's amplitude that may pass to its neighbour without being growth
_HOLD, _FADE = 0.8, 0.99  # per frame, of the growth and of its measure, as in `chroma`
_FAINTEST = 0.1  # of the frame's amplitude: a weaker growth is never a whole attack


@bare_kernel
def shares(magnitudes: Floats, semitones: float, out: np.ndarray) -> float:
    """Fill `out` with each bin's share of the frame's energy, less the tuning. Return the energy."""
    stretch, total = 2 ** (semitones / 12), 1e-30
    out[:] = 0
    for index in range(_RUMBLE * _MERGED, BINS * _MERGED):
        energy = magnitudes[min(int(index * stretch + 0.5), len(magnitudes) - 1)] ** 2
        out[index // _MERGED] += energy
        total += energy
    for index in range(BINS):
        out[index] /= total
    return total


@kernel
def _match(sounds: Sounds, heard: np.ndarray, templates: np.ndarray, onsets: np.ndarray, cost: float) -> None:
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
        sound.onset = -cost if sound.struck else 0.0
        for pitch in sound.pitches[: sound.struck]:
            sound.onset += onsets[pitch - LOWEST_PITCH] / math.sqrt(sound.struck)


class Templates(Matcher):
    floor = 0.03  # added to every share, heard and learnt, so that timbre and noise count for little
    gain = 0.12
    onset_gain = 3.0  # log likelihood per frame of an attack as strong as the strongest of late
    onset_cost = 0.5  # of a frame without one

    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        energies = np.exp(learnt()["log_templates"])
        self._templates, self._unit_templates = energies + self.floor, np.sqrt(energies)
        self._heard, self._growth, self._onsets = np.zeros(BINS), np.zeros(BINS), np.zeros(len(energies))
        self._amplitudes, self._strongest = deque(np.zeros((_LAG, BINS))), 0.0

    def analyse(self, history: Floats, spectrum: Spectrum) -> None:
        energy = shares(spectrum.magnitudes, spectrum.semitones, self._heard)
        now, before = np.sqrt(self._heard * energy), self._amplitudes.popleft()
        self._amplitudes.append(now)
        self._heard += self.floor
        growth = now - before
        growth[1:] = np.minimum(growth[1:], now[1:] - _VIBRATO * before[:-1])
        growth[:-1] = np.minimum(growth[:-1], now[:-1] - _VIBRATO * before[1:])
        growth = np.maximum(growth, 0)
        strength = max(math.sqrt(growth @ growth), _FAINTEST * math.sqrt(energy))
        self._strongest = max(self._strongest * _FADE, strength)
        self._growth = np.maximum(growth, _HOLD * self._growth)
        self._onsets = self._unit_templates @ self._growth * (self.sound * self.onset_gain / self._strongest)

    def match(self, sounds: Sounds) -> None:
        _match(sounds, self._heard, self._templates, self._onsets, self.onset_cost)
