"""The score pointer of Peeling, Cemgil and Godsill 2007, with a few discrete tempi.

In each frame the pointer moves on by one unit of the score, with a chance that its tempo sets. Which unit of
a chord it has reached says nothing about the sound, so that is summed out, and a state keeps the chord's age.
"""

import math
from typing import Any

import numpy as np

from follower.compiled import kernel
from follower.options import Options
from follower.score.chords import Chords
from follower.states import FRAME_SECONDS, GHOST, MOST_SHIFT, NORMAL, PAUSED, STATE, States
from follower.tracking.forward import DEPTH, LOCAL_DEPTH, Forward
from follower.tuned import Tuned

PACES = np.log(2) * np.array([-1, -0.5, 0, 0.5, 1])  # from twice as fast as written to half as fast
UNIT = 0.0625  # written seconds: a thirty-second note at 120 quarters a minute
_MOST_UNITS = 32  # in a chord
_VARIANCE = 0.03  # of the change of pace at an onset: one in five moves to a neighbouring tempo
_WIDTH = 240
_OLD = 25  # frames after which a chord's attack is forgotten
_BORN, _STRAYED, _STOPPED, _AGED = range(4)  # kinds of states that merge


@kernel
def _hazard(age: int, units: int, chance: float) -> float:
    """The chance that a pointer which has had `age` tries in a chord, and is still in it, leaves it now."""
    if age < units - 1:
        return 0.0
    total = term = 1.0
    for reached in range(units - 1, 0, -1):
        term *= reached / (age - reached + 1) * (1 - chance) / chance
        total += term
    return chance / total


@kernel
def _merge(
    states: States, count: int, slots: np.ndarray, new: Any, way: int, tempo: int, summing: bool
) -> int:
    """Add `new` to the states, or to the one that has its slot. Return the count."""
    slot = slots[new.chord, new.shift + MOST_SHIFT, way, tempo]
    if slot < 0:
        if count == len(states):
            return count
        slots[new.chord, new.shift + MOST_SHIFT, way, tempo], states[count] = count, new
        return count + 1
    weight = max(states[slot].weight, new.weight)
    if summing:
        weight += math.log1p(math.exp(-abs(states[slot].weight - new.weight)))
    if new.best > states[slot].best:
        states[slot] = new
    states[slot].weight = weight
    return count


@kernel
def _advance(
    now: States,
    after: States,
    arrivals: States,
    slots: np.ndarray,
    chords: np.ndarray,
    edges: np.ndarray,
    paces: np.ndarray,
    unit: float,
    timed: bool,
    constants: np.ndarray,
    depth: float,
) -> tuple[int, int]:
    """Fill `after` with what `now` leads to, and `arrivals` with its onsets. Return their counts."""
    tuned, new, summing = constants[0], arrivals[-1], len(paces) > 1
    count = arrived = 0
    for state in now:
        chord, leaving = chords[state.chord], 0.0
        for edge in edges[chord.first_edge : chord.end_edge]:
            frames = max(edge.seconds * math.exp(chord.stretch + state.pace) / FRAME_SECONDS, 1.0)
            units = min(max(int(edge.seconds / unit + 0.5), 1), _MOST_UNITS)
            chance = min(units / frames, 0.9) if summing else -math.expm1(-1 / frames)
            hazard = _hazard(state.age, units, chance) * math.exp(edge.chance)
            leaving += hazard
            cost = math.log(hazard) if timed else edge.chance
            cost = edge.chance + tuned.wake if state.kind == PAUSED else cost
            if edge.target < 0 or state.weight + cost < -depth:
                continue
            total = 1e-300
            for pace in paces:
                total += math.exp(-((pace - state.pace) ** 2) / (2 * state.variance))
            for tempo in range(len(paces)):
                change = -((paces[tempo] - state.pace) ** 2) / (2 * state.variance) - math.log(total)
                for ghost in range(2 if summing else 1):
                    move = cost + change + (tuned.ghost - chord.accuracy if ghost else 0.0)
                    if change < -6 or (ghost and state.weight + move < -depth / 3):
                        break
                    arrivals[-1] = state
                    new.chord, new.kind, new.age = edge.target, GHOST if ghost else NORMAL, 0
                    new.pace, new.variance = paces[tempo], _VARIANCE + chords[edge.target].drift
                    new.weight, new.best = state.weight + move, state.best + move
                    count = _merge(after, count, slots, new, _STRAYED if ghost else _BORN, tempo, summing)
                    if arrived < len(arrivals) - 1:
                        arrivals[arrived] = new
                        arrived += 1
        arrivals[-1] = state
        new.age = min(state.age + 1, 2**30)
        cost = 0.0 if state.kind == PAUSED else tuned.pause
        new.kind, new.weight, new.best = PAUSED, state.weight + cost, state.best + cost
        count = _merge(after, count, slots, new, _STOPPED, 0, False)
        if state.kind != PAUSED:
            cost = math.log1p(-leaving) if timed else 0.0
            new.kind, new.weight, new.best = state.kind, state.weight + cost, state.best + cost
            if not summing and new.age > _OLD:
                count = _merge(after, count, slots, new, _AGED, 0, False)
            elif count < len(after):
                after[count] = new
                count += 1
    for state in after[:count]:
        slots[state.chord, state.shift + MOST_SHIFT] = -1
    return count, arrived


class Pointer(Forward):
    """With only one tempo it keeps each state's best path, not their sum, as `alignment.warping` needs."""

    _paces, _unit, _timed = PACES, UNIT, True

    def __init__(self, chords: Chords, tuned: Tuned, options: Options) -> None:
        super().__init__(chords, tuned, options)
        self._slots = np.full((len(chords), 2 * MOST_SHIFT + 1, 4, len(self._paces)), -1, np.int32)
        self._room = np.zeros(4096, STATE)
        self.widen(_WIDTH, DEPTH, LOCAL_DEPTH)

    def offer(self, states: States) -> None:
        states["pace"] = self._paces[np.abs(states["pace"][:, None] - self._paces).argmin(axis=1)]
        super().offer(states)

    def _move(self) -> int:
        graph: tuple[Any, ...] = self._slots, self._chords.table, self._chords.edges
        model: tuple[Any, ...] = self._paces, self._unit, self._timed, self._constants, self._beam[1]
        count, arrived = _advance(self.states, self._after, self._room, *graph, *model)
        if self.arrivals is not None:
            self.arrivals = self._room[:arrived]
        return count
