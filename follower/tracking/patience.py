"""How far, and for how long, the belief must have been elsewhere before the report goes there."""

import math

from follower.states import FRAME_SECONDS
from follower.tracking.doubt import Doubt
from follower.tracking.reading import Reading
from follower.tuned import Tuned

REMOTE = 60.0  # seconds of music; so far a jump is unexpected even after a stop
_HELD = 25  # frames for which a chord must last to be more than a note of an ornament
_CERTAIN = 8.0  # log odds; higher ones say no more
_MOST_PROOF = 12.0  # of doubt


class Patience:
    def __init__(self, reading: Reading, doubt: Doubt, tuned: Tuned) -> None:
        self._reading, self._doubt, self._tuned = reading, doubt, tuned
        self._waited = 0.0  # seconds
        self._run = 0.0  # 1 once the best place elsewhere has held a chord and gone on to the next
        self._chord, self._frames = -1, 0

    def reset(self) -> None:
        self._waited = self._run = 0.0

    def is_over(self, chord: int, belief: float, unexpected: float | None) -> bool:
        """Call once a frame, with the best chord elsewhere and the belief around it, however small.

        If no jump there was due, it is `unexpected` seconds of music off.
        """
        tuned = self._tuned
        self._follow(chord)
        if self._reading.away <= self._surprise(unexpected):
            self._waited = max(self._waited - 2 * FRAME_SECONDS, 0.0)
            return False
        self._waited += FRAME_SECONDS
        # Where the same music stands twice the belief stays split, and in the end the likelier place must do.
        needed = tuned.patience + tuned.wavering * (1 - belief) ** 2
        if unexpected is not None:
            odds = min(math.log((belief + 1e-6) / (max(1 - belief, 0) + 1e-6)), _CERTAIN)
            # Few players leap far without a stop, and most places that fit by chance lie far off.
            needed += tuned.flow_patience + tuned.remote_patience * min(unexpected / REMOTE, 1) ** 3
            needed -= tuned.stride * self._run + tuned.conviction * odds
        if self._waited <= needed or not self._doubt.is_lifting:
            return False
        self.reset()
        return True

    def _surprise(self, unexpected: float | None) -> float:
        """The notes of a chord share their errors, so its evidence overstates; a single line's does not."""
        tuned, doubt = self._tuned, self._doubt
        if unexpected is None or self._reading.is_alone:
            return tuned.surprise
        proof = min(max(doubt.of_place - 2 * doubt.of_belief, 0.0), _MOST_PROOF)
        return tuned.flow_surprise - tuned.proof * proof

    def _follow(self, chord: int) -> None:
        if step := chord - self._chord:
            if abs(step) > 2:
                self._run = 0.0
            elif step > 0:
                self._run = min(self._run + self._frames / _HELD, 1.0)
            self._chord, self._frames = chord, 0
        self._frames += 1
