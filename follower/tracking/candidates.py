"""Places that the player may have jumped to, from one attack to the next.

There are too many to be states. So a candidate is weighed only by its chord's attack and by its rhythm.
"""

import math
from typing import Any

import numpy as np

from follower.support.compiled import inner_kernel
from follower.support.float32 import exp, log
from follower.tracking.states import FRAME_SECONDS, OPENING, PLAYING, States

KEPT = 512  # from one attack to the next
ATTACKS = 32  # for which one may live
_LEAST = 1e-9  # weight
_SLIP = 0.1  # the odds that an attack is not a candidate's own, and that it leaves a chord out
_RHYTHM = 0.35  # the spread of the logarithm of a length
_F = np.float32


@inner_kernel
def carry(kept: np.ndarray, out: np.ndarray, frame: int, chords: np.ndarray, edges: np.ndarray) -> int:
    """Append to the first of `out` each candidate at its next chord, at the one after, and where it was."""
    count = 1
    for candidate in kept:
        if candidate.steps + 2 >= ATTACKS:
            continue
        played, chord, seconds = (frame - candidate.heard) * FRAME_SECONDS, candidate.chord, 0.0
        for share in (1.0, _SLIP):
            edge = edges[chords[chord].first_edge]
            chord, seconds = edge.target, seconds + edge.seconds
            if chord < 0:
                break
            error = (log(_F((played + 0.03) / (seconds + 0.03))) - candidate.pace) / _RHYTHM
            out[count] = candidate
            new, count = out[count], count + 1
            new.chord, new.heard, new.steps = chord, frame, candidate.steps + 1
            new.weight *= share / (1 + error**2)
        out[count] = candidate
        new, count = out[count], count + 1
        new.weight, new.steps = new.weight * _SLIP, candidate.steps + 1
    return count


@inner_kernel
def reference(states: States, out: np.ndarray) -> None:
    """Make the first of `out` the chord that the states take to have just begun, with that belief."""
    first, most = out[0], 0.0
    first.chord, first.shift, first.displaced, first.weight = 0, 0, 0, 0.0
    for state in states:
        if state.kind == PLAYING and 1 < state.age < 2 * OPENING:
            first.weight += state.weight
            if state.weight > most:
                first.chord, first.shift, most = state.chord, state.shift, state.weight
                first.displaced = state.displaced


@inner_kernel
def _is_same(one: Any, other: Any) -> bool:
    return bool(one.chord == other.chord and one.shift == other.shift and one.displaced == other.displaced)


@inner_kernel
def keep(
    candidates: np.ndarray,
    kept: np.ndarray,
    likelihood: float,
    frame: int,
    counts: np.ndarray,
    slots: np.ndarray,
) -> int:
    """Weigh the candidates, and keep the best, with those at one chord and shift merged.

    A state pays for its timing and a carried candidate does not, so that one has to beat the reference too.
    Else a copy of the passage would gain on the player's place at every attack.
    """
    harder = likelihood + candidates[0].weight * max(candidates[0].fit - likelihood, 0)
    counts[:], alive = 0, 1
    for new in candidates[1:]:
        if new.heard == frame:
            new.weight *= exp(_F(new.fit - (harder if new.steps else likelihood)))
        if new.weight > _LEAST:
            counts[min(int(4 * log(_F(new.weight / _LEAST))), len(counts) - 1)] += 1
            candidates[alive], alive = new, alive + 1
    level, count = len(counts), 0
    while level and count + counts[level - 1] <= len(kept):
        level, count = level - 1, count + counts[level - 1]
    least, count, mask = _LEAST * math.exp(level / 4), 0, len(slots) - 1
    slots[:] = -1
    for new in candidates[1:alive]:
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
