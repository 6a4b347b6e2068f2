"""The engine's keywords. Importing this compiles nothing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from os import PathLike
from typing import Any

from follower.errors import FollowerError

# Name: where its class lives. A new model is one file and one line here.
_MODELS = {
    "observation": {
        "pitch": "hearing.pitch.Pitch",
        "chroma": "methods.chroma.Chroma",
        "peaks": "methods.peaks.Peaks",
        "filterbank": "methods.filterbank.Filterbank",
        "templates": "methods.templates.Templates",
        "sinusoids": "methods.sinusoids.Sinusoids",
        "poisson": "methods.poisson.Poisson",
        "psd": "methods.psd.Psd",
    },
    "tracker": {
        "forward": "tracking.forward.Forward",
        "particle": "tracking.particle.Particles",
        "pointer": "methods.pointer.Pointer",
    },
    "durations": {
        "kalman": "tracking.durations.kalman",
        "gaussian": "tracking.durations.gaussian",
        "negative-binomial": "tracking.durations.negative_binomial",
    },
}
OBSERVATIONS, TRACKERS, DURATIONS = (tuple(table) for table in _MODELS.values())
PATHS = ("hsmm", "smooth", "hmm", "dtw")  # for a whole take

RANGES = {
    "particles": (10, 1_000_000),
    "seed": (0, 2**63 - 1),
    "tuning": (300, 600),
    "transpose": (-48, 48),
    "tempo": (5, 1000),
    "lag": (0, 30),
    "predict": (0, 30),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    observation: str = "pitch"
    tracker: str = "forward"
    durations: str = "kalman"
    particles: int | None = None
    seed: int = 0
    tuning: float | None = None  # hertz of the A above middle C
    transpose: int | None = None  # semitones by which the player is above the score
    tempo: float | None = None  # quarters per minute at the start
    start: str | int | None = None  # a bar, "bar:beat" or a mark
    concert: bool = False
    repeats: str = "auto"
    solo: str | int | Sequence[int | str] | None = None
    profile: str | PathLike[str] | None = None
    lag: float = 0.0  # seconds
    predict: float = 0.0  # seconds

    def __post_init__(self) -> None:
        for name, table in _MODELS.items():
            if getattr(self, name) not in table:
                raise FollowerError(
                    f'There is no {name} "{getattr(self, name)}". Choose from {", ".join(table)}.'
                )
        for name, (low, high) in RANGES.items():
            value = getattr(self, name)
            if value is not None and not (math.isfinite(value) and low <= value <= high):
                raise FollowerError(f"The {name} must be between {low} and {high}, not {value}.")
        if self.transpose and self.transpose != int(self.transpose):
            raise FollowerError(
                f"Transpose by whole semitones, not {self.transpose}; the tuning takes the rest."
            )
        if self.tracker == "pointer" and self.durations != Options.durations:
            raise FollowerError(
                f'The tracker "pointer" has durations of its own, so "{self.durations}" cannot apply. '
                'Leave them out, or choose "forward" or "particle".'
            )
        if self.lag and self.predict:
            raise FollowerError("A position can lag or be predicted, not both. Leave one out.")

    def model(self, kind: str) -> Any:
        """The class or function chosen for "observation", "tracker" or "durations"."""
        module, _, name = _MODELS[kind][getattr(self, kind)].rpartition(".")
        return getattr(import_module(f"follower.{module}"), name)
