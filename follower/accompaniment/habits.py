"""What the rehearsals of a profile say about where this player takes time."""

import numpy as np

from follower.engine import Engine
from follower.score.ruler import Ruler
from follower.tracking.profile import load_profile

_DOUBT = 0.25  # takes' worth of belief that the player keeps to the score
_NEARLY = 0.02  # written seconds


class Habits:
    """Stretches are played over written time, at the player's overall tempo. Without a profile all are 1."""

    def __init__(self, engine: Engine, ruler: Ruler) -> None:
        self._starts = self._ends = self._knots = np.zeros(0)
        if engine.options.profile is None:
            return
        profile = load_profile(engine.options.profile, engine.score)
        quarters, untils, seconds, _, tempi, times, fermatas = np.array(profile.lengths, float).T
        self._starts, self._ends = (np.array([ruler.place(q) for q in edges]) for edges in (quarters, untils))
        self._is_held = fermatas > 0
        written, speed = (self._ends - self._starts).clip(1e-4), profile.speed(engine.score)
        # The notes under a fermata keep the tempo around them, and the time is taken after the last.
        flowing = np.where(self._is_held, 60 * (untils - quarters) / tempi, seconds)
        self._knots = np.maximum.accumulate(np.c_[self._starts, self._ends].ravel())
        stretches = (speed * np.array([seconds, flowing]) / written) ** (times / (times + _DOUBT))
        added = (stretches.clip(0.1, 20) - 1) * written
        self._added = [np.cumsum(np.c_[np.zeros(len(row)), row].ravel()) for row in added]

    def stretch(self, start: float, end: float, *, with_holds: bool) -> float:
        """Between two places."""
        if not len(self._knots) or end < start + _NEARLY:
            return 1.0
        before, after = np.interp([start, end], self._knots, self._added[not with_holds])
        return max(1 + float(after - before) / (end - start), 0.1)

    def holds(self, place: float) -> bool | None:
        """Whether the player holds the chord that sounds here; None if no rehearsal tells."""
        index = int(np.searchsorted(self._starts, place, "right")) - 1
        return bool(self._is_held[index]) if index >= 0 and place < self._ends[index] else None
