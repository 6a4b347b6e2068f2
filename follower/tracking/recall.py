"""What each pitch did in the last seconds."""

from typing import Protocol

import numpy as np

from follower.support.compiled import frame_kernel, inner_kernel

FRAMES = 256  # that are remembered
TRAITS = 14
_ATTACK, _SOUNDING, _LEVEL = range(3)  # the rings, by frame and pitch
_FAINT, _LEAST, _LONGEST = 0.15, 1.5, 16  # an attack's chance in each frame, their sum, and its frames
_DELAY = 7.5  # frames from an onset to the middle of the time in which it is called an attack


class Pitches(Protocol):
    """An observation model that hears single pitches."""

    # (pitches, classes): off, begun within 20, 40, 70, 120 and 200 ms, sounding for longer
    classes: np.ndarray
    levels: np.ndarray
    lowest: int  # the pitch of the first row
    muted: np.ndarray  # by MIDI pitch: the accompanist plays it
    is_exact: bool  # as a keyboard is: no note is the overtone of another


@frame_kernel
def _notice(
    classes: np.ndarray,
    levels: np.ndarray,
    lowest: int,
    frame: int,
    rings: np.ndarray,
    runs: np.ndarray,
    found: np.ndarray,
) -> int:
    """Remember this frame. List in `found` the onset and pitch of each attack that is over."""
    now, count = rings[frame % FRAMES], 0
    for index, heard in enumerate(classes):
        pitch, attack = np.uint64(lowest + index), heard[3] + heard[4]
        now[_ATTACK, pitch], now[_SOUNDING, pitch], now[_LEVEL, pitch] = attack, 1 - heard[0], levels[index]
        if attack > _FAINT and runs[pitch, 0] < _LONGEST:
            runs[pitch, 0], runs[pitch, 1] = runs[pitch, 0] + 1, runs[pitch, 1] + attack
            runs[pitch, 2] += attack * frame
        elif runs[pitch, 0]:
            if runs[pitch, 1] > _LEAST:
                found[count, 0], found[count, 1] = int(runs[pitch, 2] / runs[pitch, 1] - _DELAY + 0.5), pitch
                count += 1
            runs[pitch] = 0
    return count


@inner_kernel
def _mean(rings: np.ndarray, now: int, what: int, pitch: int, first: int, last: int) -> float:
    first, total = max(first, now - FRAMES + 1), 0.0
    end = max(min(last, now), first) + 1
    for frame in range(first, end):
        total += rings[frame % FRAMES, what, min(max(pitch, 0), 127)]
    return total / (end - first)


@inner_kernel
def _struck(rings: np.ndarray, now: int, pitch: int, first: int, last: int) -> float:
    best = 0.0
    for onset in range(first, last + 1, 2):
        best = max(best, _mean(rings, now, _ATTACK, pitch, onset + 5, onset + 10))
    return best


@frame_kernel
def _clearness(rings: np.ndarray, now: int, pitch: int, first: int, last: int) -> float:
    return _struck(rings, now, pitch, first, last)


@frame_kernel
def _describe(rings: np.ndarray, now: int, pitch: int, frame: int, out: np.ndarray) -> None:
    level, loudest, attacks = _mean(rings, now, _LEVEL, pitch, frame + 6, frame + 14), 0.0, 0.0
    for other in range(128):
        loudest = max(loudest, rings[(frame + 10) % FRAMES, _LEVEL, other])
        attacks += rings[(frame + 8) % FRAMES, _ATTACK, other]
    for index, (first, last) in enumerate(((-8, 10), (0, 0), (-40, 20))):
        out[index] = _struck(rings, now, pitch, frame + first, frame + last)
    for index, (first, last) in enumerate(((-15, -3), (4, 12), (13, 20), (21, 29))):
        out[3 + index] = _mean(rings, now, _SOUNDING, pitch, frame + first, frame + last)
    out[7], out[8] = level - loudest, level - _mean(rings, now, _LEVEL, pitch, frame - 10, frame - 3)
    out[9], out[10] = attacks**0.5, (pitch - 60) / 24
    out[11] = out[12] = out[13] = 0
    for side in (-1, 1):
        out[11] = max(out[11], _mean(rings, now, _SOUNDING, pitch + side, frame + 8, frame + 20))
        out[12] = max(out[12], _mean(rings, now, _LEVEL, pitch + side, frame + 6, frame + 14) - level)
    for overtone in (12, 19, 24):
        out[13] = max(out[13], _struck(rings, now, pitch - overtone, frame, frame))


class Recall:
    """Pitches are as they were heard."""

    def __init__(self, pitches: Pitches) -> None:
        self.frame, self._pitches = 0, pitches
        self._rings, self._runs = np.zeros((FRAMES, 3, 128), np.float32), np.zeros((128, 3))
        self._found = np.zeros((128, 2), np.int64)
        self.struck(0, 0, 0), self.traits(0, 0)  # has their kernels loaded before the performance

    def hear(self) -> list[tuple[int, int]]:
        """Call once a frame. Gives the onset and pitch of each attack that is over and was not muted."""
        self.frame += 1
        pitches = self._pitches
        count = _notice(
            pitches.classes, pitches.levels, pitches.lowest, self.frame, self._rings, self._runs, self._found
        )
        return (
            [(frame, p) for frame, p in self._found[:count].tolist() if not pitches.muted[p]] if count else []
        )

    def struck(self, pitch: int, first: int, last: int) -> float:
        """How clearly it began between these frames, from 0 to 1."""
        return _clearness(self._rings, self.frame, pitch, first, last)

    def traits(self, pitch: int, frame: int) -> list[float]:
        """TRAITS numbers on how it and its neighbours sounded around this frame."""
        _describe(self._rings, self.frame, pitch, frame, out := np.zeros(TRAITS))
        return list(out.tolist())
