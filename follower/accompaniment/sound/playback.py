"""Notes that are known beforehand, played on an instrument block by block."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from follower.accompaniment.messages import Message
from follower.accompaniment.sound.instrument import Instrument, Samples


class Playback:
    def __init__(
        self, instrument: Instrument, sample_rate: int, notes: Iterable[Message], delay: float = 0.0
    ) -> None:
        """`notes` are in order of time, and sound `delay` seconds after it."""
        self._instrument, self._frame = instrument, 0
        self._waiting = deque((round((note.time + delay) * sample_rate), note) for note in notes)

    @property
    def is_over(self) -> bool:
        return not self._waiting

    def render(self, frames: int) -> Samples:
        """Shape (frames, 2)."""
        start, end, sound = self._frame, self._frame + frames, np.empty((frames, 2), np.float32)
        while self._frame < end:
            while self._waiting and self._waiting[0][0] <= self._frame:
                self._instrument.send(self._waiting.popleft()[1])
            until = min(self._waiting[0][0], end) if self._waiting else end
            sound[self._frame - start : until - start] = self._instrument.render(until - self._frame)
            self._frame = until
        return sound


def softly_limited(sound: Samples, knee: float) -> Samples:
    """Untouched below the level `knee`, and bent towards 1 above it."""
    excess = np.maximum(np.abs(sound) - knee, 0)
    surplus = excess - (1 - knee) * np.tanh(excess / (1 - knee))
    return (sound - np.sign(sound) * surplus).astype(np.float32)
