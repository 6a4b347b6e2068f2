"""What each pitch is doing, by the network. It knows no score."""

import numpy as np

from follower.hearing.layout import CLASSES
from follower.hearing.network import Network
from follower.hearing.spectrum import BINS, PITCHES, VIEWS, Floats, Spectrum

# A touched string or a key in a rest has the pitch of a note, but is far softer than the music before it.
_SOFT = 10 ** (-14 / 20)  # of the recent peak: below this, an attack grows unlikelier
_STEEPNESS = 2.8  # by the level to this power, which is a tenth for each 7 dB
_FALL = 10 ** (-8 / 20 / 100)  # of the recent peak per frame: 8 dB a second


class Transcriber:
    """After `hear`, `classes` has the chances of those in `layout`, and `levels` runs from 0 to about 1."""

    def __init__(self) -> None:
        self.classes, self.levels = np.zeros((PITCHES, CLASSES), np.float32), np.zeros(PITCHES, np.float32)
        self._network, self._recent = Network(), 0.0
        # With an empty memory, which training never had, it would hear every note: let it hear silence first.
        for _ in range(50):
            self._network.hear(np.zeros((VIEWS, BINS), np.float32))

    @property
    def sound(self) -> float:
        """The chance that some note sounds, and has for 40 ms."""
        return float((self.classes[:, 3:].sum(axis=1)).max())

    def hear(self, history: Floats, spectrum: Spectrum) -> None:
        self._recent = min(max(self._recent * _FALL, spectrum.peak), spectrum.level)
        soft = _SOFT * self._recent
        attacks = max(spectrum.peak / soft, 1e-3) ** _STEEPNESS if spectrum.peak < soft else 1.0
        self.classes, self.levels = self._network.hear(spectrum.views, attacks), spectrum.levels
