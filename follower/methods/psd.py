"""Peak structure distance (Hoyes 2013): the share of the spectrum that lies on expected harmonics."""

from follower.hearing.spectrum import Floats, Spectrum
from follower.methods.bands import Bands
from follower.methods.matching import Matcher, Sounds
from follower.score.graph import Graph


class Psd(Matcher):
    def __init__(self, graph: Graph) -> None:
        super().__init__(graph)
        self._bands = Bands(power=0.5)  # magnitudes

    def analyse(self, history: Floats, spectrum: Spectrum) -> None:
        self._bands.hear(spectrum)

    def match(self, sounds: Sounds) -> None:
        sounds["match"] = self._bands.measure(sounds)["of_range"]
