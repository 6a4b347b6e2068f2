"""Learns how strictly this player keeps time, so that a steady one's tempo counts for more."""

import math

from follower.score.chords import Chords
from follower.states import FRAME_SECONDS
from follower.tracking.reading import Move, Reading
from follower.tuned import Tuned

_MEMORY = 8  # chords
_AHEAD = 8  # chords whose looseness is kept up to date
_WORST = 2.0  # spreads; a fermata is no sign of an unsteady player


class Steadiness:
    def __init__(self, chords: Chords, reading: Reading, tuned: Tuned) -> None:
        self._table, self._reading, self._tuned = chords.table, reading, tuned
        self._written = chords.table["looseness"].copy()
        self._chord, self._frames, self._expected, self._error = -1, 0, 1.0, tuned.usual_error

    def update(self, move: Move) -> None:
        """Call once a frame."""
        self._frames += 1
        if move is Move.NONE:
            return
        reading, tuned, chord = self._reading, self._tuned, self._reading.chord
        if chord == self._chord + 1:
            seconds = max(self._frames - reading.age, 1) * FRAME_SECONDS
            spread = math.hypot(tuned.timing, tuned.jitter / self._expected) * self._written[self._chord]
            self._error += (
                min(abs(math.log(seconds / self._expected)) / spread, _WORST) - self._error
            ) / _MEMORY
        length = self._table["length"][chord] * math.exp(self._table["stretch"][chord] + reading.pace)
        self._chord, self._frames, self._expected = chord, reading.age, max(length, FRAME_SECONDS)
        scale = min(max(self._error / tuned.usual_error, tuned.steadiest), tuned.loosest)
        self._table["looseness"][chord : chord + _AHEAD] = scale * self._written[chord : chord + _AHEAD]
