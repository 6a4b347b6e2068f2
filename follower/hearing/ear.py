"""Listens to frames of sound on behalf of one observation model."""

from typing import Protocol

from follower.hearing import tuning
from follower.hearing.spectrum import Floats, Spectrum


class Listener(Protocol):
    @property
    def sound(self) -> float:
        """0 to 1: some note sounds."""

    def hear(self, history: Floats, spectrum: Spectrum) -> None:
        """Take in one frame: its last 128 ms at 16 kHz, and its spectra with their level and tuning."""


class Ear:
    def __init__(self, observation: Listener, hertz: float) -> None:
        self.spectrum = Spectrum()
        self._observation, self._tuner, self._frame = observation, tuning.Tuner(hertz), 0

    def hear(self, history: Floats) -> None:
        if self.spectrum.semitones != self._tuner.semitones:
            self.spectrum.tune(self._tuner.semitones)
        self.spectrum.hear(history)
        self._observation.hear(history, self.spectrum)
        if self._frame % tuning.EVERY == 0:
            self._tuner.hear(self.spectrum.magnitudes, self._observation.sound**4)
        self._frame += 1
