"""Log chances of the moves that the forward tracker and the particles both make."""

import math
from typing import Any

from follower.compiled import inner_kernel
from follower.score.chords import DOOR
from follower.states import FRAME_SECONDS, GHOST, PAUSED


@inner_kernel
def waking(state: Any, chord: Any, seconds: float, tuned: Any) -> float:
    """Going on from a pause, which must not be a cheap way to cut a chord of `seconds` short."""
    if state.chord == DOOR:
        return tuned.wake
    due = seconds * math.exp(chord.stretch + state.pace) / FRAME_SECONDS
    return tuned.wake + tuned.cut_short * max(1 - state.age / (due + 1), 0)


@inner_kernel
def slipping(state: Any, chord: Any, tuned: Any) -> float:
    """Playing something else in the next chord's place."""
    more = tuned.false_start * (state.kind == PAUSED) + tuned.again * (state.kind == GHOST)
    return tuned.ghost - chord.accuracy + more
