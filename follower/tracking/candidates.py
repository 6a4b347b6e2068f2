"""Places that the player may have jumped to, from one attack to the next.

There are too many to be states. So a candidate moves only at attacks, and has no tempo of its own.
"""

import math
from typing import Any

import numpy as np

from follower.support.compiled import inner_kernel
from follower.support.float32 import exp, log
from follower.tracking.states import FRAME_SECONDS

KEPT = 512  # from one attack to the next
ATTACKS = 32  # for which one may live
_LEAST = 1e-9  # weight
_SLIP = 0.03  # the odds that it leaves a chord out
_RHYTHM = 0.35  # the spread of the logarithm of a length
_STOPPED = 4.0  # spreads by which its chord is overdue when it is dropped: only a state can stop
_WIDTH = 0.03  # seconds within which an attack gives an onset
_F = np.float32


@inner_kernel
def _error(played: float, written: float, pace: float) -> float:
    """Spreads by which a length is longer than expected."""
    return float((log(_F(played / (written + _WIDTH))) - pace) / _RHYTHM)


@inner_kernel
def carry(
    kept: np.ndarray,
    out: np.ndarray,
    frames: int,
    held: float,
    opening: float,
    chords: np.ndarray,
    edges: np.ndarray,
) -> int:
    """Fill `out` with each candidate at its next chord, at the one after, and where it was.

    In the `frames` since the last attack the states had the log likelihood `held`, and then `opening`.
    """
    count = 0
    for candidate in kept:
        candidate.age, candidate.steps = candidate.age + frames, candidate.steps + 1
        edge, played = edges[chords[candidate.chord].first_edge], candidate.age * FRAME_SECONDS + _WIDTH
        late = max(_error(played, edge.seconds, candidate.pace), 0.0)
        if candidate.steps + 1 >= ATTACKS or late > _STOPPED:
            continue
        weight = candidate.weight * exp(_F(candidate.held - held)) * _WIDTH / (played * _RHYTHM * math.pi)
        seconds = 0.0
        for share in (1.0, _SLIP):
            if edge.target >= 0:
                out[count], seconds = candidate, seconds + edge.seconds
                new, error = out[count], _error(played, seconds, candidate.pace)
                new.chord, new.age, new.weight = edge.target, 0, weight * share / (1 + error * error)
                edge, count = edges[chords[edge.target].first_edge], count + 1
        out[count] = candidate
        out[count].weight *= exp(_F(candidate.fit - held - opening)) / (1 + late**2)
        count += 1
    return count


@inner_kernel
def _is_same(one: Any, other: Any) -> bool:
    return bool(one.chord == other.chord and one.shift == other.shift and one.displaced == other.displaced)


@inner_kernel
def keep(
    candidates: np.ndarray, kept: np.ndarray, opening: float, counts: np.ndarray, slots: np.ndarray
) -> int:
    """Weigh the candidates that begin now, and keep the best, with those at one chord and shift merged."""
    counts[:], alive = 0, 0
    for new in candidates:
        if not new.age:
            new.weight *= exp(_F(new.fit - opening))
        if new.weight > _LEAST:
            counts[min(int(4 * log(_F(new.weight / _LEAST))), len(counts) - 1)] += 1
            candidates[alive], alive = new, alive + 1
    level, count = len(counts), 0
    while level and count + counts[level - 1] <= len(kept):
        level, count = level - 1, count + counts[level - 1]
    least, count, mask = _LEAST * math.exp(level / 4), 0, len(slots) - 1
    slots[:] = -1
    for new in candidates[:alive]:
        if new.weight > least and count < len(kept):
            slot = (new.chord * 7 + new.shift * 1013) & mask
            while slots[slot] >= 0 and not _is_same(kept[slots[slot]], new):
                slot = (slot + 1) & mask
            if slots[slot] < 0:
                slots[slot], kept[count], count = count, new, count + 1
            else:
                total = kept[slots[slot]].weight + new.weight
                if 2 * new.weight > total:
                    kept[slots[slot]] = new
                kept[slots[slot]].weight = total
    return count
