"""The key and the tuning to play in: those that were given, or else those that the follower found."""

import math

from follower.engine import Engine
from follower.events import Event, Heard

_SURE = 0.95  # the belief in a transposition that is taken before the follower has announced any
_FIFTH = 7  # semitones; a player who is further off than this is in another octave
_GLIDE = 0.002  # semitones a frame: slow enough not to be heard as a slide
_WORTH = 0.02  # semitones


class Intonation:
    def __init__(self, engine: Engine) -> None:
        self._engine, options = engine, engine.options
        self.heard = self.transpose = options.transpose or 0  # semitones above the score: theirs, and ours
        self.semitones = given_semitones(options.tuning)  # above A = 440 Hz
        self._is_announced = options.transpose is not None
        self._is_tuned = options.tuning is not None or engine.sample_rate is None
        if not self._is_tuned:
            self.semitones = engine.ear.spectrum.semitones  # a profile's
        self._is_gliding = False

    def hear(self, events: list[Event]) -> None:
        engine, given = self._engine, self._engine.options.transpose or 0
        for event in events:
            if isinstance(event, Heard):
                self.heard, self._is_announced = event.transpose, True
        if not self._is_announced and engine.reading.agreement > _SURE:
            self.heard = int(engine.reading.shift)
        found = self.heard - given
        self.transpose = given + (found if abs(found) <= _FIFTH else found - 12 * round(found / 12))
        if not self._is_tuned:
            gap = engine.ear.spectrum.semitones - self.semitones
            self._is_gliding = abs(gap) > (_GLIDE if self._is_gliding else _WORTH)
            # What is plainly out of tune is put right at once.
            self.semitones += math.copysign(max(_GLIDE, abs(gap) / 10 - 0.01), gap) * self._is_gliding


def given_semitones(hertz: float | None) -> float:
    return 12 * math.log2((hertz or 440) / 440)
