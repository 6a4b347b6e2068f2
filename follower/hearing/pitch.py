"""The default observation model: the pitch network."""

import numpy as np

from follower.hearing.evidence import Evidence
from follower.hearing.network import Network
from follower.hearing.spectrum import HISTORY, HOP, Floats, Spectrum
from follower.score.chords import Chords
from follower.tuned import Tuned


class Pitch(Evidence):
    def __init__(self, chords: Chords, tuned: Tuned) -> None:
        super().__init__(chords, tuned)
        self._network = Network()
        # With an empty memory, which training never had, it would hear every note: let it hear a room first.
        room, spectrum = np.cumsum(np.random.default_rng(0).standard_normal(HISTORY + 50 * HOP)), Spectrum()
        for start in range(0, len(room) - HISTORY, HOP):
            history = room[start : start + HISTORY]
            spectrum.hear((history - history.mean()).astype(np.float32))
            self._network.hear(spectrum.views)

    def hear(self, history: Floats, spectrum: Spectrum) -> None:
        self.weigh(self._network.hear(spectrum.views))
