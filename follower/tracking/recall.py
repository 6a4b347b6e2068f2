"""What each pitch did in the last seconds."""

from typing import Protocol

import numpy as np

from follower.compiled import bare_kernel

FRAMES = 256  # that are remembered
CONFIRMED = 12  # age in frames at which a heard note is taken for one
_STRUCK, _SOUNDING = 0, 1  # the rings of chances, by frame and pitch
LIKELY, _CERTAIN = 0.5, 0.85  # probabilities


class Pitches(Protocol):
    """An observation model that hears single pitches."""

    # (pitches, classes): off, begun within 20, 40, 70, 120 and 200 ms, sounding for longer
    classes: np.ndarray
    lowest: int  # the pitch of the first row
    muted: np.ndarray  # by MIDI pitch: the accompanist plays it
    is_exact: bool  # as a keyboard is: no note is the overtone of another


@bare_kernel
def _notice(classes: np.ndarray, lowest: int, frame: int, rings: np.ndarray, last: np.ndarray) -> int:
    """Remember this frame, and count the pitches whose `last` onset it confirms."""
    struck, sounding = rings[_STRUCK, frame % FRAMES], rings[_SOUNDING, frame % FRAMES]
    before, found = rings[_STRUCK, (frame - 4) % FRAMES], 0
    for index, heard in enumerate(classes):
        pitch = np.uint64(lowest + index)
        struck[pitch], sounding[pitch] = heard[3] + heard[4] + heard[5], 1 - heard[0]
        lasts = heard[4] + heard[5] > _CERTAIN and heard[5] > heard[4]
        if lasts and before[pitch] > _CERTAIN and frame - last[pitch] > CONFIRMED:
            last[pitch] = frame
            found += 1
    return found


@bare_kernel
def _tally(ring: np.ndarray, now: int, pitch: int, first: int, last: int) -> tuple[int, float]:
    """In how many of these frames the chance was LIKELY, and its mean."""
    first, pitch, count, total = max(first, now - FRAMES + 1), min(max(pitch, 0), 127), 0, 0.0
    end = max(min(last, now), first) + 1
    for frame in range(first, end):
        count, total = count + (ring[frame % FRAMES, pitch] > LIKELY), total + ring[frame % FRAMES, pitch]
    return count, total / (end - first)


class Recall:
    """Pitches are as they were heard."""

    def __init__(self, pitches: Pitches) -> None:
        self.frame = 0
        self._pitches, self._last = pitches, np.full(128, -FRAMES)
        self._rings = np.zeros((2, FRAMES, 128), np.float32)
        self.sounding(0, 0, 0)  # has its kernel loaded before the performance

    def hear(self) -> list[int]:
        """Call once a frame. Gives the pitches that began CONFIRMED frames ago, and were not muted."""
        self.frame += 1
        pitches = self._pitches
        if not _notice(pitches.classes, pitches.lowest, self.frame, self._rings, self._last):
            return []
        return [
            pitch for pitch in (self._last == self.frame).nonzero()[0].tolist() if not pitches.muted[pitch]
        ]

    def was_struck(self, pitch: int, first: int, last: int) -> bool:
        """Whether it began between these frames. A flicker on a neighbour of the true pitch does not last."""
        return _tally(self._rings[_STRUCK], self.frame, pitch, first + 4, last + 18)[0] >= 6

    def sounding(self, pitch: int, first: int, last: int) -> float:
        """The mean chance in these frames."""
        return _tally(self._rings[_SOUNDING], self.frame, pitch, first, last)[1]
