"""How long the player's notes take to speak. A bowed or sung note is felt to start later than it does."""

import math
from collections import deque
from statistics import median

from follower.tracking.states import FRAME_SECONDS

_FRAMES = 15  # after an onset, in which a note comes to its full level
_NEARLY = 3.0  # decibels below that level, at which it has spoken


class AttackTime:
    def __init__(self) -> None:
        self.seconds = 0.0
        self._levels: deque[float] = deque(maxlen=_FRAMES)
        self._rises: deque[float] = deque(maxlen=25)
        self._measured = -math.inf

    def hear(self, time: float, level: float, onset: float) -> None:
        """Take in a frame's dBFS, and the time of the last onset."""
        self._levels.append(level)
        if (
            round((time - onset) / FRAME_SECONDS) == _FRAMES
            and onset > self._measured + _FRAMES * FRAME_SECONDS
        ):
            self._measured, levels = onset, list(self._levels)
            peak = levels.index(max(levels))
            faint = [frame for frame in range(peak) if levels[frame] < levels[peak] - _NEARLY]
            self._rises.append(FRAME_SECONDS * (faint[-1] + 1 if faint else 0))
            self.seconds = median(self._rises)
