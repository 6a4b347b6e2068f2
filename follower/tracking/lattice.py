"""Smoothing: what the tracker believes about the past, given all that it has heard since.

Wherever a state began or several met there is a node, linked to the nodes that led to it by their shares of
its weight. Passing the present belief back along the links is the backward pass of Peeling, Cemgil and
Godsill 2007.
"""

import math

import numpy as np

from follower.support.compiled import bare_kernel, kernel
from follower.tracking.states import STATE, WRONG, States
from follower.tracking.transitions import ARC, STAYS

NODE = np.dtype(
    [
        ("frame", "i4"),  # from which it holds
        ("onset", "i4"),  # of its chord
        ("chord", "i4"),
        ("first_link", "i4"),
        ("end_link", "i4"),
        ("kind", "i2"),
        ("shift", "i1"),
        ("displaced", "i1"),
        ("pace", "f4"),
    ]
)
STEP = np.dtype(
    [
        ("frame", "i4"),  # the chord's first frame; frame 0 is the first 10 ms
        ("chord", "i4"),
        ("kind", "i2"),  # PLAYING or WRONG
        ("shift", "i2"),
        ("displaced", "i2"),
        ("jumped", "?"),  # reached by no edge of the graph
    ],
    align=True,
)
_ALWAYS = -(2**30)  # a frame before all others
_NEGLIGIBLE = 1e-6


@bare_kernel
def _grow(
    nodes: np.ndarray,
    links: np.ndarray,
    counts: np.ndarray,
    states: States,
    arcs: np.ndarray,
    places: np.ndarray,
    frame: int,
    tallies: np.ndarray,
    sums: bool,
) -> None:
    """A link is an ARC whose weight is its share. `places` leads from an arc's target to its state."""
    tallies[: len(states)] = 0
    for arc in arcs:
        index = places[arc.target]
        if index >= 0:
            tallies[index, 0] = tallies[index, 0] + arc.weight if sums else max(tallies[index, 0], arc.weight)
            tallies[index, 1] += 1
            tallies[index, 2] += arc.rate != STAYS
    for index, state in enumerate(states):
        if tallies[index, 1] + tallies[index, 2] > 1:
            node, state.node = nodes[counts[0]], counts[0]
            node.frame, node.onset, node.first_link, node.end_link = (
                frame,
                frame - state.age,
                counts[1],
                counts[1],
            )
            node.chord, node.kind, node.shift, node.pace = state.chord, state.kind, state.shift, state.pace
            node.displaced = state.displaced
            counts[0], counts[1] = counts[0] + 1, counts[1] + int(tallies[index, 1])
    for arc in arcs:
        index = places[arc.target]
        if index >= 0 and tallies[index, 1] + tallies[index, 2] > 1:
            node = nodes[states[index].node]
            links[node.end_link] = arc
            links[node.end_link].weight /= tallies[index, 0]
            node.end_link += 1
            if arc.landing >= 0:
                node.frame = node.onset


@kernel
def _flow(nodes: np.ndarray, links: np.ndarray, masses: np.ndarray, horizon: int) -> None:
    """Pass `masses` back, as far as the nodes that held at `horizon`."""
    for index in range(len(nodes) - 1, -1, -1):
        node = nodes[index]
        if masses[index] > _NEGLIGIBLE and node.frame > horizon:
            for link in links[node.first_link : node.end_link]:
                masses[link.parent] += masses[index] * link.weight


@kernel
def _collect(
    nodes: np.ndarray, links: np.ndarray, counts: np.ndarray, masses: np.ndarray, horizon: int
) -> np.ndarray:
    """Drop the nodes and links that carry nothing. Return where each node went, and then a -1."""
    places, count, linked = np.full(len(masses) + 1, -1, np.int32), 0, 0
    for index in range(len(masses)):
        if masses[index] > _NEGLIGIBLE:
            places[index], nodes[count] = count, nodes[index]
            node, first = nodes[count], linked
            for at in range(node.first_link, node.end_link):
                if node.frame > horizon and masses[index] * links[at].weight > _NEGLIGIBLE:
                    links[linked] = links[at]
                    links[linked].parent = places[links[at].parent]
                    linked += 1
            node.first_link, node.end_link = first, linked
            count += 1
    counts[0], counts[1] = count, linked
    return places


@kernel
def _holding(nodes: np.ndarray, masses: np.ndarray, frame: int, out: States) -> int:
    count = 0
    for index in range(len(nodes)):
        node, state = nodes[index], out[count]
        if masses[index] > _NEGLIGIBLE and node.frame <= frame and count < len(out) - 1:
            state.chord, state.kind, state.shift, state.pace = node.chord, node.kind, node.shift, node.pace
            state.age, state.weight = max(frame - node.onset, 0), masses[index]
            state.dwell, state.displaced = state.age, node.displaced
            count += 1
    return count


@kernel
def _likeliest(nodes: np.ndarray, links: np.ndarray, states: States) -> np.ndarray:
    """Viterbi. From the end of the likeliest path to its start: each node, and the link into it or -1."""
    chances, chosen = np.zeros(len(nodes)), np.full(len(nodes), -1)
    for index in range(len(nodes)):
        if nodes[index].frame != _ALWAYS:
            chances[index] = -1e9  # unless it has kept a link
        for at in range(nodes[index].first_link, nodes[index].end_link):
            chance = chances[links[at].parent] + math.log(links[at].weight)
            if chosen[index] < 0 or chance > chances[index]:
                chances[index], chosen[index] = chance, at
    index, best = -1, -math.inf
    for state in states:
        if math.log(state.weight) + chances[state.node] > best:
            index, best = state.node, math.log(state.weight) + chances[state.node]
    path, count = np.zeros((len(nodes), 2), np.int64), 0
    while index >= 0:
        path[count, 0], path[count, 1], count = index, chosen[index], count + 1
        index = links[chosen[index]].parent if chosen[index] >= 0 else -1
    return path[:count]


def _doubled(records: np.ndarray) -> np.ndarray:
    return np.concatenate([records.view(np.uint8)] * 2).view(records.dtype)  # bytes copy far more quickly


class Lattice:
    """Remembers the last `frames` of a tracker, or with None all of them."""

    def __init__(self, width: int, frames: int | None = None) -> None:
        self.nodes, self.links = np.zeros(64 * width, NODE), np.zeros(256 * width, ARC)
        self.sums = True  # or else states that meet keep the better weight
        self.counts = np.zeros(2, np.int64)  # of each
        self._memory, self._frame, self._width = frames, -1, width
        self._tallies, self._past = np.zeros((width, 3)), np.zeros(8 * width, STATE)

    @property
    def is_full(self) -> bool:
        nodes, links = self.counts.tolist()
        return bool(nodes + self._width > len(self.nodes) or links + 40 * self._width > len(self.links))

    def begin(self, states: States, frame: int) -> None:
        nodes, states["node"] = self.nodes[: len(states)], np.arange(len(states))
        nodes[:], self.counts[:] = np.zeros(1, NODE), (len(states), 0)
        for name in ("chord", "kind", "shift", "displaced", "pace"):
            nodes[name] = states[name]
        nodes["frame"], nodes["onset"] = _ALWAYS, frame
        self._frame = frame

    def grow(self, states: States, arcs: np.ndarray, places: np.ndarray, frame: int) -> None:
        _grow(self.nodes, self.links, self.counts, states, arcs, places, frame, self._tallies, self.sums)
        self._frame = frame

    def tidy(self, live: list[States]) -> None:
        """Any live state may yet turn out right, so each keeps its past whatever its weight."""
        horizon = _ALWAYS if self._memory is None else self._frame - self._memory
        masses = np.zeros(self.counts[0] + 1)
        masses[np.concatenate([states["node"] for states in live])] = 1
        _flow(self.nodes[: self.counts[0]], self.links, masses, horizon)
        places = _collect(self.nodes, self.links, self.counts, masses[:-1], horizon)
        for states in live:
            states["node"] = places[states["node"]]
        if 2 * self.counts[0] > len(self.nodes):
            self.nodes = _doubled(self.nodes)
        if 2 * self.counts[1] > len(self.links):
            self.links = _doubled(self.links)

    def past(self, states: States, frames: int) -> States:
        """The belief about the frame that lies so many before that of `states`."""
        frame = self._frame - frames
        return self._past[
            : _holding(self.nodes[: self.counts[0]], self._masses(states, frame), frame, self._past)
        ]

    def path(self, states: States) -> np.ndarray:
        """The chords, as STEP, on the likeliest path to any of `states`."""
        indices, chosen = _likeliest(self.nodes[: self.counts[0]], self.links, states)[::-1].T
        nodes, links = self.nodes[indices], self.links[chosen]
        begins = (nodes["kind"] <= WRONG) & (links["rate"] != STAYS) & (nodes["frame"] != _ALWAYS)
        steps = np.zeros(begins.sum(), STEP)
        for name in ("chord", "kind", "shift", "displaced"):
            steps[name] = nodes[name][begins]
        steps["frame"], steps["jumped"] = np.maximum(nodes["frame"][begins], 0), links["landing"][begins] >= 0
        return steps

    def onsets(self, states: States) -> tuple[np.ndarray, np.ndarray]:
        """The nodes at which a chord begins, and the chance that the player passed through each."""
        nodes = self.nodes[: self.counts[0]]
        begins = (nodes["frame"] == nodes["onset"]) & (nodes["kind"] <= WRONG)
        return nodes[begins], self._masses(states, _ALWAYS)[begins]

    def _masses(self, states: States, horizon: int) -> np.ndarray:
        masses = np.bincount(states["node"], states["weight"], self.counts[0])
        _flow(self.nodes[: self.counts[0]], self.links, masses, horizon)
        return masses
