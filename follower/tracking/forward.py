"""The forward filter: the posterior over the model's states, in a beam, one frame at a time."""

import math
from collections import deque
from typing import Any

import numpy as np

from follower.options import Options
from follower.score.graph import Graph
from follower.support.compiled import frame_kernel, inner_kernel
from follower.support.float32 import exp, log
from follower.tracking.durations import UNTIMED, Law
from follower.tracking.jumps import Jumps
from follower.tracking.lattice import Lattice
from follower.tracking.model import FIRST_HABIT
from follower.tracking.states import OPENING, STATE, STOPPED, Judge, States
from follower.tracking.transitions import ARC, BEAM, advance

_DEPTH = 12  # the log odds against a state at which it is dropped
_GRACE = (100.0, 50.0, 25.0, 12.0, 6.0, 3.0, 1.0)  # by age
_WAITING = 3  # a state that has stopped ranks as one of this age, since it can go on at any time
_FINE = 8  # levels of rank in one unit of log odds


@frame_kernel
def _weigh(states: States) -> float:
    """Apply the fits, and return the frame's log likelihood."""
    peak, total = -math.inf, 1e-300
    for state in states:
        peak = max(peak, state.fit)
    for state in states:
        state.weight *= exp(np.float32(state.fit - peak))
        total += state.weight
    for state in states:
        state.weight /= total
    return peak + math.log(total)


@inner_kernel
def normalise(states: States) -> None:
    total = 0.0
    for state in states:
        total += state.weight
    for state in states:
        state.weight /= total


@inner_kernel
def priority(state: Any) -> float:
    """Its weight, and more if it has only just begun and so has yet to be heard."""
    return float(
        state.weight * _GRACE[min(state.dwell, len(_GRACE) - 1) if state.kind < STOPPED else _WAITING]
    )


@frame_kernel
def _prune(beams: np.ndarray, after: States, now: States, places: np.ndarray, counts: np.ndarray) -> int:
    """Keep the best of `after` in `now`, and note in `places` where each went. Return how many."""
    beam = beams[0]
    counts[:] = 0
    for index in range(beam.count):
        rank = priority(after[index])
        places[index] = min(max(int(_FINE * (_DEPTH + log(np.float32(rank + 1e-30)))), 0), _FINE * _DEPTH)
        counts[places[index]] += 1
    level, count = _FINE * _DEPTH, counts[_FINE * _DEPTH]
    while level > 1 and count + counts[level - 1] <= len(now):
        level, count = level - 1, count + counts[level - 1]
    beam.floor, count = math.exp(level / _FINE - _DEPTH) / _GRACE[0], 0
    for index in range(beam.count):
        if places[index] >= level and count < len(now):
            now[count], places[index], count = after[index], count, count + 1
        else:
            places[index] = -1
    normalise(now[:count])
    return count


class Forward:
    """`states` is the posterior. With a `lattice` it also remembers how each state came about."""

    width = 48  # states kept

    def __init__(self, graph: Graph, player: np.ndarray, options: Options, most_shift: int) -> None:
        self.graph, self.player, self.law = graph, player, self._law(player, options)
        self.most_shift = most_shift
        self.lattice: Lattice | None = None
        self._jumps = Jumps(graph, player, most_shift)
        self._beam = np.array([(0, 0, 0.0, most_shift, True)], BEAM)
        room = 8 * self.width
        self._after, self._arcs = np.zeros(room + 32, STATE), np.zeros(0, ARC)
        merging = np.zeros(1 << room.bit_length(), np.int32), np.zeros(room, np.int64)
        self._tables: tuple[Any, ...] = *merging, graph.table, graph.edges, *self.law, player
        self._places, self._counts = np.zeros(room + 32, np.int32), np.zeros(_FINE * _DEPTH + 1, np.int32)
        # The last frames' states, and their log likelihoods: a jump is noticed only when its attack is over.
        self._rooms = [np.zeros(self.width, STATE) for _ in range(OPENING + 1)]
        self._recent, self._likelihoods = [room[:0] for room in self._rooms], deque([0.0], OPENING)
        self.states: States = self._recent[0]
        self._frame, self._since_attack = -1, 0.0  # the log likelihood

    def wait(self, chord: int | None = None, pace: float = 0.0, shift: int = 0) -> None:
        """Believe that the player has stopped after this chord, or with None that they have not begun."""
        chords = self.graph.doors[:-1] if chord is None else [chord]
        states = np.zeros(len(chords), STATE)
        states["chord"], states["kind"], states["pace"], states["shift"] = chords, STOPPED, pace, shift
        states["variance"], states["unsteady"], states["restless"] = self.player["first_tempo"] ** 2, 1, 1
        states["slips"] = states["stops"] = FIRST_HABIT
        states["start"] = -1 if chord is None else self.graph.table["place"][chord]
        states["weight"] = np.r_[
            1, np.repeat(self.player["alone"] / max(len(chords) - 1, 1), len(chords) - 1)
        ]
        states["weight"] /= states["weight"].sum()
        self._beam["floor"] = 0
        self._jumps.forget()
        if self.lattice:
            self.lattice.begin(states, self._frame)
        self._hold(states)

    def remember(self, lattice: Lattice) -> None:
        """From now on. Call it before the first step, or after `wait`."""
        self.lattice, self._arcs = lattice, np.zeros(4 * len(self._after), ARC)
        lattice.sums = self.law.tempo != UNTIMED
        lattice.begin(self.states, self._frame)
        self._hold(self.states)
        self._tidy(lattice)  # has its kernels loaded before the performance

    def step(self, judge: Judge) -> float:
        """Take in the frame that `judge` has just heard, and return its log likelihood."""
        frame = self._frame + 1
        after = self._after[: advance(self.states, frame, self._beam, self._after, self._arcs, *self._tables)]
        judge.score(after)
        self._likelihoods.append(likelihood := _weigh(after))
        self._frame, slot = frame, frame % (OPENING + 1)
        self._since_attack += likelihood
        if self._jumps.is_due(judge.attack):
            oldest, beam = self._recent[(slot + 1) % (OPENING + 1)], (self._beam, self._after, self._arcs)
            opening = sum(self._likelihoods)
            self._jumps.step(judge, oldest, self._since_attack - opening, opening, frame, beam)
            self._since_attack = 0.0
        self.states = self._recent[slot] = self._rooms[slot][: self._select(self._rooms[slot])]
        if self.lattice:
            self.lattice.grow(self.states, self._arcs[: self._beam["arcs"][0]], self._places, frame)
            if self.lattice.is_full:
                self._tidy(self.lattice)
        return likelihood

    def _hold(self, states: States) -> None:
        """Make these the states of this frame and of the last ones."""
        self._recent = [room[: len(states)] for room in self._rooms]
        for recent in self._recent:
            recent[:] = states
        self.states = self._recent[self._frame % (OPENING + 1)]

    def _tidy(self, lattice: Lattice) -> None:
        lattice.tidy([*self._recent, self._jumps.origins])

    def _law(self, player: np.ndarray, options: Options) -> Law:
        law: Law = options.model("durations")(player)
        return law

    def _select(self, now: States) -> int:
        return _prune(self._beam, self._after, now, self._places, self._counts)
