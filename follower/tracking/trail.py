"""The best paths to the live states, as a tree of the steps that they took."""

import numpy as np

from follower.compiled import kernel
from follower.states import PAUSED, States

STEP = np.dtype(
    [
        ("frame", "i4"),  # the chord's first frame; frame 0 is the first 10 ms
        ("chord", "i4"),
        ("kind", "i2"),  # NORMAL or GHOST
        ("shift", "i2"),
        ("jumped", "?"),  # reached by no edge of the graph
        ("before", "i8"),
    ],
    align=True,
)


@kernel
def _record(steps: np.ndarray, count: int, states: States, frame: int, jumped: bool) -> int:
    for state in states:
        if jumped or (state.age == 0 and state.kind != PAUSED):
            step = steps[count]
            step.frame, step.chord, step.kind = max(frame - state.age, 0), state.chord, state.kind
            step.shift, step.jumped, step.before = state.shift, jumped, state.trail
            state.trail = count
            count += 1
    return count


@kernel
def _collect(steps: np.ndarray, count: int, states: States) -> int:
    """Drop the steps that lead to no live state."""
    places = np.full(count + 1, -1)  # the extra one keeps -1 as it is
    for state in states:
        index = state.trail
        while index >= 0 and places[index] < 0:
            places[index], index = 0, steps[index].before
    kept = 0
    for index in range(count):
        if places[index] == 0:
            places[index], steps[kept] = kept, steps[index]
            steps[kept].before = places[steps[kept].before]
            kept += 1
    for state in states:
        state.trail = places[state.trail]
    return kept


class Trail:
    def __init__(self) -> None:
        self._steps, self._count, self._frame = np.zeros(1 << 16, STEP), 0, -1

    def tick(self, states: States) -> None:
        """A frame has passed: note the states that began in it."""
        self._frame += 1
        self.extend(states, 0, jumped=False)

    def extend(self, states: States, first: int, *, jumped: bool) -> None:
        if self._count + len(states) > len(self._steps):
            self._count = _collect(self._steps, self._count, states)
            if 2 * (self._count + len(states)) > len(self._steps):
                self._steps = np.resize(self._steps, 4 * (self._count + len(states)))
        self._count = _record(self._steps, self._count, states[first:], self._frame, jumped)

    def path(self, states: States) -> np.ndarray:
        """The steps, of STEP, on the best path to the best of these states."""
        indices, before = [], self._steps["before"]
        index = states["trail"][states["best"].argmax()]
        while index >= 0:
            indices.append(index)
            index = before[index]
        return self._steps[indices[::-1]]
