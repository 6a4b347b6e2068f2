"""Smoothing: what a tracker believes about the past, given all that it has heard since.

Each onset that the tracker has considered is a node, linked to the nodes that led to it by their shares of
its weight. Passing the present belief back along the links is the backward pass of Peeling, Cemgil and
Godsill 2007.
"""

import math

import numpy as np

from follower.compiled import kernel
from follower.states import PAUSED, STATE, Judge, States
from follower.tracking.tracker import Tracker
from follower.tracking.trail import STEP

NODE = np.dtype(
    [
        ("frame", "i4"),  # from which it holds: a chord's onset, or the start of a pause
        ("onset", "i4"),
        ("chord", "i4"),
        ("first_link", "i4"),
        ("end_link", "i4"),
        ("kind", "i1"),
        ("shift", "i1"),
        ("jumped", "?"),
        ("pace", "f4"),
    ],
    align=True,
)
LINK = np.dtype([("parent", "i4"), ("share", "f4")])
_ALWAYS = -(2**30)  # a frame before all others
_NEGLIGIBLE = 1e-6


@kernel
def _grow(
    nodes: np.ndarray,
    links: np.ndarray,
    counts: np.ndarray,
    states: States,
    arrivals: States,
    frame: int,
    jumped: bool,
) -> None:
    """Give a node to each state that has just begun, stopped or been jumped to."""
    count, linked = counts[0], counts[1]
    for state in states:
        stopped = state.kind == PAUSED and (state.trail < 0 or nodes[state.trail].kind != PAUSED)
        begun = state.kind != PAUSED and state.age == 0
        if not (stopped or begun or jumped):
            continue
        node = nodes[count]
        node.onset, node.frame = frame - state.age, frame if stopped else frame - state.age
        node.chord, node.kind, node.shift, node.pace = state.chord, state.kind, state.shift, state.pace
        node.jumped, node.first_link = jumped, linked
        if begun and not jumped:
            total = 0.0
            for arrival in arrivals:
                same = (
                    arrival.chord == state.chord
                    and arrival.kind == state.kind
                    and arrival.shift == state.shift
                )
                if same and not abs(arrival.pace - state.pace) > 0 and linked < len(links) - len(states):
                    links[linked].parent = arrival.trail
                    links[linked].share = math.exp(arrival.weight - state.weight)
                    total, linked = total + links[linked].share, linked + 1
            for link in links[node.first_link : linked]:
                link.share /= total + 1e-300
        elif state.trail >= 0:
            links[linked].parent, links[linked].share = state.trail, 1.0
            linked += 1
        node.end_link, state.trail = linked, count
        count += 1
    counts[0], counts[1] = count, linked


@kernel
def _flow(nodes: np.ndarray, links: np.ndarray, states: States, horizon: int, evenly: bool) -> np.ndarray:
    """The chance that the player passed through each node, as far back as those that held at `horizon`."""
    masses = np.zeros(len(nodes))
    for state in states:
        masses[state.trail] += 1.0 if evenly else math.exp(state.weight)
    for index in range(len(nodes) - 1, -1, -1):
        node = nodes[index]
        if masses[index] > _NEGLIGIBLE and node.frame > horizon:
            for link in links[node.first_link : node.end_link]:
                masses[link.parent] += masses[index] * link.share
    return masses


@kernel
def _collect(
    nodes: np.ndarray, links: np.ndarray, counts: np.ndarray, states: States, masses: np.ndarray, horizon: int
) -> None:
    """Drop the nodes and links that carry nothing."""
    places, count, linked = np.zeros(len(masses), np.int32), 0, 0
    for index in range(len(masses)):
        if masses[index] > _NEGLIGIBLE:
            places[index], nodes[count] = count, nodes[index]
            node, first = nodes[count], linked
            for link in links[node.first_link : node.end_link]:
                if node.frame > horizon and masses[index] * link.share > _NEGLIGIBLE:
                    links[linked].parent, links[linked].share = places[link.parent], link.share
                    linked += 1
            node.first_link, node.end_link = first, linked
            count += 1
    for state in states:
        state.trail = places[state.trail]
    counts[0], counts[1] = count, linked


@kernel
def _holding(nodes: np.ndarray, masses: np.ndarray, frame: int, out: States) -> int:
    count = 0
    for index in range(len(nodes)):
        node, state = nodes[index], out[count]
        if masses[index] > _NEGLIGIBLE and node.frame <= frame and count < len(out) - 1:
            state.chord, state.kind, state.shift, state.pace = node.chord, node.kind, node.shift, node.pace
            state.age, state.weight = max(frame - node.onset, 0), math.log(masses[index])
            count += 1
    return count


@kernel
def _likeliest(nodes: np.ndarray, links: np.ndarray, states: States) -> np.ndarray:
    """The nodes of the likeliest path, from the last to the first."""
    chances, parents = np.zeros(len(nodes)), np.full(len(nodes), -1)
    for index in range(len(nodes)):
        if nodes[index].frame != _ALWAYS:
            chances[index] = -1e9  # unless it has kept a link
        for link in links[nodes[index].first_link : nodes[index].end_link]:
            chance = chances[link.parent] + math.log(link.share)
            if parents[index] < 0 or chance > chances[index]:
                chances[index], parents[index] = chance, link.parent
    index, best, count = -1, -math.inf, 0
    for state in states:
        if state.weight + chances[state.trail] > best:
            index, best = state.trail, state.weight + chances[state.trail]
    path = np.zeros(len(nodes), np.int64)
    while index >= 0:
        path[count], index, count = index, parents[index], count + 1
    return path[:count]


class Lattice:
    """Stands in for a tracker and remembers its last `frames`, or with None all of them."""

    def __init__(self, tracker: Tracker, frames: int | None = None) -> None:
        self.arrivals: States | None = None
        tracker.arrivals = np.zeros(0, STATE)
        self._tracker, self._memory, self._frame = tracker, frames, -1
        self._nodes, self._links = np.zeros(1 << 12, NODE), np.zeros(1 << 14, LINK)
        self._counts, self._past = np.zeros(2, np.int64), np.zeros(1024, STATE)
        self._begin()

    @property
    def states(self) -> States:
        return self._tracker.states

    def reset(self, states: States) -> None:
        self._tracker.reset(states)
        self._begin()

    def offer(self, states: States) -> None:
        known = len(self.states)
        self._tracker.offer(states)
        self._grow(self.states[known:], jumped=True)

    def step(self, judge: Judge, *, is_sure: bool = False) -> float:
        if self._counts[0] > 0.75 * len(self._nodes) or self._counts[1] > 0.75 * len(self._links):
            self._tidy()
        likelihood = self._tracker.step(judge)
        self._frame += 1
        self._grow(self.states, jumped=False)
        return likelihood

    def past(self, frames: int) -> States:
        """The belief about the frame that lies so many back."""
        frame, nodes = self._frame - frames, self._nodes[: self._counts[0]]
        masses = _flow(nodes, self._links, self.states, frame, False)
        return self._past[: _holding(nodes, masses, frame, self._past)]

    def path(self) -> np.ndarray:
        """The steps, of `trail.STEP`, on the likeliest path."""
        nodes = self._nodes[_likeliest(self._nodes[: self._counts[0]], self._links, self.states)[::-1]]
        nodes = nodes[nodes["kind"] != PAUSED]
        steps = np.zeros(len(nodes), STEP)
        for name in ("chord", "kind", "shift", "jumped"):
            steps[name] = nodes[name]
        steps["frame"], steps["before"] = np.maximum(nodes["frame"], 0), np.arange(len(nodes)) - 1
        return steps

    def onsets(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes, and the chance that the player passed through each."""
        nodes = self._nodes[: self._counts[0]]
        return nodes, _flow(nodes, self._links, self.states, _ALWAYS, False)

    def _begin(self) -> None:
        self._counts[:], self.states["trail"] = 0, -1
        self._grow(self.states, jumped=False)
        self._nodes["frame"][: self._counts[0]] = _ALWAYS
        self._tidy()

    def _grow(self, states: States, *, jumped: bool) -> None:
        arrivals = self._tracker.arrivals
        assert arrivals is not None
        if self._counts[0] + len(states) > len(self._nodes):
            self._nodes = np.resize(self._nodes, 2 * (len(self._nodes) + len(states)))
        if self._counts[1] + 4 * (len(arrivals) + len(states)) > len(self._links):
            self._links = np.resize(self._links, len(self._links) + 8 * (len(arrivals) + len(states)))
        _grow(self._nodes, self._links, self._counts, states, arrivals, self._frame, jumped)

    def _tidy(self) -> None:
        """Any live state may yet turn out right, so each keeps its past whatever its weight."""
        horizon = _ALWAYS if self._memory is None else self._frame - self._memory
        masses = _flow(self._nodes[: self._counts[0]], self._links, self.states, horizon, True)
        _collect(self._nodes, self._links, self._counts, self.states, masses, horizon)
        if 2 * self._counts[0] > len(self._nodes):
            self._nodes = np.resize(self._nodes, 2 * self._counts[0])
        if 2 * self._counts[1] > len(self._links):
            self._links = np.resize(self._links, 2 * self._counts[1])
