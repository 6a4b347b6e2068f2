"""The default observation model: the pitch network."""

from follower.hearing.evidence import Evidence
from follower.hearing.network import Network
from follower.hearing.spectrum import Floats, Spectrum
from follower.score.chords import Chords
from follower.tuned import Tuned


class Pitch(Evidence):
    def __init__(self, chords: Chords, tuned: Tuned) -> None:
        super().__init__(chords, tuned)
        self._network = Network()

    def hear(self, history: Floats, spectrum: Spectrum) -> None:
        self.weigh(self._network.hear(spectrum.views))
