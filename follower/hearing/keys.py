"""A MIDI keyboard, described as the pitch network describes sound."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from follower.hearing.evidence import Evidence
from follower.hearing.layout import AGE_EDGES, CLASSES
from follower.hearing.spectrum import LOWEST_PITCH, PITCHES
from follower.score.chords import Chords
from follower.tuned import Tuned

_SHORTEST = 12  # frames for which even the shortest note sounds
# A key is certain at once and never heard late; the keys that are missing may be about to come.
_WEIGHTS = {"first": 0.9, "middle": 0.2, "sustain": 0.06, "forgive": 2.0, "blur": 0.6, "slow": 0.0}
_WEIGHTS |= {"ghost_fit": 0.35, "rival": 0.22, "stutter": 0.0, "repeat_stutter": 0.0}
# One key is strong evidence, so one wrong key must not be enough to go elsewhere.
_RETUNING = {"slack": 1.2, "lone_leash": 0.0, "first_leash": 0.0, "jump": -12.0, "lone_jump": -12.0}
_RETUNING |= {"flow_surprise": 8.0, "ghost": -6.0, "skip": -6.5, "flawless": 0.0, "astray": 0.0}
_CERTAIN = np.eye(CLASSES, dtype=np.float32)


class Keys(Evidence):
    is_exact, _deaf_frames = True, 0
    retuning: ClassVar = _RETUNING

    def __init__(self, chords: Chords, tuned: Tuned) -> None:
        super().__init__(chords, replace(tuned, **_WEIGHTS))
        self._ages = np.full(PITCHES, _SHORTEST)
        self._down, self._ringing = np.zeros(PITCHES, bool), np.zeros(PITCHES, bool)
        self._pedal = False

    def key(self, pitch: int, velocity: int) -> None:
        if 0 <= (index := pitch - LOWEST_PITCH) < PITCHES:
            self._down[index] = velocity > 0
            if velocity:
                self._ages[index], self._ringing[index] = 0, True

    def pedal(self, down: bool) -> None:
        self._pedal = down

    def tick(self) -> None:
        """Let one frame pass."""
        if not self._pedal:
            self._ringing &= self._down | (self._ages < _SHORTEST)
        self.weigh(_CERTAIN[self._ringing * (1 + np.searchsorted(AGE_EDGES, self._ages, "right"))])
        self._ages += 1
