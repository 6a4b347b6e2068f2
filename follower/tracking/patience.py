"""How long the belief must have been elsewhere before the report goes there."""

from follower.states import FRAME_SECONDS
from follower.tuned import Tuned

REMOTE = 60.0  # seconds of music; so far a jump is unexpected even after a stop
_HELD = 18  # frames for which a chord must last to be more than a note of an ornament


class Patience:
    def __init__(self, tuned: Tuned) -> None:
        self.waited = 0.0  # seconds
        self._tuned, self._chord, self._frames = tuned, -1, 0

    def watch(self, is_away: bool, chord: int) -> None:
        """Call once a frame, with the best chord elsewhere."""
        self.waited = self.waited + FRAME_SECONDS if is_away else max(self.waited - 2 * FRAME_SECONDS, 0.0)
        if chord != self._chord or not self.waited:
            # An ornament that the score does not show fits some far place too, but only with short chords.
            if self.waited and 0 < chord - self._chord <= 2 and self._frames > _HELD:
                self.waited += self._tuned.stride
            self._chord, self._frames = chord, 0
        self._frames += 1

    def is_over(self, belief: float, unexpected: float | None) -> bool:
        """`belief` is in the best place elsewhere; if no jump was due, it is `unexpected` seconds off."""
        tuned = self._tuned
        # Where the same music stands twice the belief stays split, and in the end the likelier place must do.
        needed = tuned.patience + tuned.wavering * (1 - belief) ** 2
        if unexpected is not None:
            needed += tuned.flow_patience + tuned.remote_patience * min(unexpected / REMOTE, 1)
        return self.waited > needed
