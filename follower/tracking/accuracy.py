"""Learns how often this player plays wrong notes: from one who never does, two in a row are a jump."""

import math

from follower.score.chords import Chords
from follower.tracking.reading import Move, Reading
from follower.tuned import Tuned

_RECALL = 50  # chords
_BENEFIT = 3  # chords for which the usual chance of a wrong note counts
_USUAL = 0.05  # share of chords with a wrong note at which `Tuned.ghost` holds
_NOTICED = 0.3  # belief in a ghost state from which it counts
_STEP = 0.2  # of the log chance, below which the chords are not rewritten


class Accuracy:
    def __init__(self, chords: Chords, reading: Reading, tuned: Tuned) -> None:
        self._table, self._reading, self._tuned = chords.table, reading, tuned
        self._ghost = 0.0  # the most belief in it that the reported chord has had
        self._chords = self._slips = 0.0  # those not yet known to have been played here
        self._known_chords = self._known_slips = 0.0

    def update(self, move: Move, *, is_sure: bool) -> None:
        """Call once a frame."""
        if move is Move.AWAY:
            self._ghost = self._chords = self._slips = 0.0
        elif move is Move.ON:
            self._chords, self._slips, self._ghost = self._chords + 1, self._slips + self._ghost, 0.0
            if is_sure:
                self._learn()
        else:
            self._ghost = max(self._ghost, self._reading.ghost * (self._reading.ghost > _NOTICED))

    def _learn(self) -> None:
        kept = (1 - 1 / _RECALL) ** self._chords
        self._known_chords = kept * self._known_chords + self._chords
        self._known_slips = kept * self._known_slips + self._slips
        self._chords = self._slips = 0.0
        rate = (_BENEFIT + self._known_slips / _USUAL) / (_BENEFIT + self._known_chords)
        accuracy = min(max(-math.log(rate), 0.0), self._tuned.flawless)
        if abs(accuracy - self._table["accuracy"][0]) > _STEP:
            self._table["accuracy"] = accuracy
