"""Fixed-lag smoothing and prediction (Peeling, Cemgil and Godsill 2007): where the player was, or will be."""

import math

import numpy as np

from follower.support.compiled import kernel
from follower.tracking.forward import Forward
from follower.tracking.lattice import Lattice
from follower.tracking.states import FRAME_SECONDS, PLAYING, WRONG, States


@kernel
def _project(states: States, chords: np.ndarray, edges: np.ndarray, frames: int) -> None:
    """Let each state that is under way go on for `frames`, at its own tempo and by the likeliest edges."""
    for state in states:
        ahead = float(frames) if state.kind <= WRONG else 0.0
        age = float(state.age)
        while ahead > 0:
            chord = chords[state.chord]
            edge = edges[chord.first_edge]
            for other in edges[chord.first_edge : chord.end_edge]:
                edge = other if other.chance > edge.chance else edge
            left = edge.seconds * math.exp(chord.stretch + state.pace) / FRAME_SECONDS - age
            left = max(left, -left / 2, 1.0)  # the more a chord is overdue, the longer it is likely to go on
            if left > ahead or edge.target < 0:
                break
            state.chord, state.kind, age, ahead = edge.target, PLAYING, 0.0, ahead - left
        state.age = int(age + ahead)


class Displaced:
    """The tracker's belief about the time `lag` seconds ago, or `predict` seconds from now."""

    def __init__(self, tracker: Forward, lag: float, predict: float) -> None:
        self._tracker, self._lag, self._ahead = (
            tracker,
            round(lag / FRAME_SECONDS),
            round(predict / FRAME_SECONDS),
        )
        if lag:
            tracker.remember(Lattice(tracker.width, self._lag))

    @property
    def states(self) -> States:
        tracker = self._tracker
        if tracker.lattice:
            return tracker.lattice.past(tracker.states, self._lag)
        states = tracker.states.copy()
        _project(states, tracker.graph.table, tracker.graph.edges, self._ahead)
        return states
