"""The decision: from the posterior to the one chord that is reported."""

import math
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from follower.score.chords import DOOR
from follower.score.graph import Graph
from follower.support.compiled import bare_kernel, frame_kernel, inner_kernel
from follower.tracking.model import is_held_up
from follower.tracking.passes import Passes
from follower.tracking.states import OPENING, OTHER, PLAYING, STOPPED, WRONG, States


class Costs(NamedTuple):
    """Of a wrong report, against 1 for a late one."""

    early: float = 1.0
    beside: float = 3.0  # a move back, or past the near chords, that is too short to be a jump
    elsewhere: float = 15.0  # a false jump turns pages and throws the accompanist
    abrupt: float = 200.0  # in full flow, the log odds beyond that, summed over frames, that a jump needs
    tolerance: float = 3.0  # frames by which a report may be late at little cost


KEY_COSTS = Costs(tolerance=1.0)  # a key is heard at once
SPECTRUM_COSTS = Costs(early=1.4, tolerance=4.0)  # the papers' models can take a note's end for the next one
LEAST_JUMP = 1.5  # seconds of music; a smaller move is a correction
# Chords ahead are near, and a move to them is no jump: at least so many, and else up to a second of music.
_FEWEST, _MOST, _NEAR_SECONDS = 3, 16, 1.0
_BEHIND, _FAR = -1.0, -2.0  # in place of the written seconds to a chord ahead
_AUDIBLE = 0.2  # the chance of sound from which a chord counts as sounding
_TOGETHER = 0.02  # seconds
_FALSE_START = 5.0  # the cost of being early with the first chord, or the first after a stop
_UNSEEN = 1e-5  # the belief that the beam may have dropped
_STARTING = 6  # frames after a stop in which that holds
_RESTLESS = 2.3  # the fading count of stops from which a player may jump at any time
_FLOW = 150  # frames without a stop that make full flow
_VIABLE = 0.15  # the belief that the reported music is being played, from which the follower is not lost
_ASIDE = 30  # frames of other sound that are more than a stray note

BELIEF = np.dtype(
    [
        ("since", "i8"),  # frames since the report last moved
        ("flow", "i8"),  # since the player was last held up
        ("away", "f8"),  # the log odds by which a jump has been worth reporting, summed over frames
        ("age", "i8"),  # of the reported chord
        ("pace", "f8"),
        ("shift", "i8"),
        ("paused", "f8"),  # the share of the belief at that chord that the player has stopped
        ("ghost", "f8"),  # and that a wrong note stands for it
        ("reached", "f8"),  # the share of the belief around it that is at it or past it
        ("close", "f8"),  # the belief that the player is within a beat of it, and playing this piece
        ("strayed", "f8"),  # that they are not playing here
        ("layer", "i8"),  # who is likeliest to be playing, at `shift`
        ("agreement", "f8"),  # the belief in both
    ]
)


class Move(Enum):
    NONE = 0
    ON = 1  # to a near chord, or to another branch of the last fork
    AWAY = 2


@bare_kernel
def _mark(
    chord: int,
    reach: float,
    ahead: np.ndarray,
    came: np.ndarray,
    marked: np.ndarray,
    count: int,
    chords: np.ndarray,
    edges: np.ndarray,
    reaching: np.ndarray,
) -> int:
    """Set `ahead` and `came` around the reported chord, in every layer. `marked` lists where they are set."""
    here, layers = chords[chord], len(reaching)
    for index in range(count):
        ahead[marked[index]] = _FAR
    for layer in range(layers):
        marked[layers + layer] = marked[layer]  # the chord reported before, which a repeat may have left far
        marked[layer] = reaching[layer, here.place + 1] - 1 if here.place != DOOR else reaching[layer, 0] - 1
        ahead[marked[layer]], came[marked[layer]] = 0, -1
    count = 2 * layers
    for layer in range(layers):
        base = marked[layer]
        first, passed = count, max(here.seconds - chords[base].seconds, 0.0)
        marked[count], count = base, count + 1
        for step in range(_MOST):
            end = count
            for origin in marked[first:end]:
                for edge in edges[chords[origin].first_edge : chords[origin].end_edge]:
                    is_near = step < _FEWEST or ahead[origin] < reach
                    if (
                        is_near
                        and edge.target >= 0
                        and ahead[edge.target] == _FAR
                        and count < len(marked) - 64
                    ):
                        ahead[edge.target] = ahead[origin] + max(
                            edge.seconds - passed * (not step), _TOGETHER
                        )
                        came[edge.target], marked[count], count = origin, edge.target, count + 1
            first = end
        for earlier in (marked[layers + layer] + 0, base - 1, base - 2):
            if earlier >= reaching[layer, 0] - 1 and ahead[earlier] == _FAR:
                ahead[earlier], marked[count], count = _BEHIND, earlier, count + 1
    return count


@inner_kernel
def _urgency(state: Any, came: np.ndarray, ahead: np.ndarray, costs: Costs, sound: float) -> float:
    """The cost of not yet reporting the chord of this state.

    At first there is time to hear more. After that, nobody misses the report of a chord that does not sound.
    """
    share = min((state.age + 1) / costs.tolerance, 1.0) if ahead[came[state.chord]] == 0 else 1.0
    return share * share * (min(sound / _AUDIBLE, 1.0) if state.age >= OPENING - 1 else 1.0)


@inner_kernel
def _onward(
    states: States, ahead: np.ndarray, came: np.ndarray, costs: Costs, sound: float, least: float
) -> int:
    """The furthest near chord that it costs less to report than to hold back, or -1."""
    passed = urgent = waiting = 0.0
    for state in states:
        if ahead[state.chord] > 0:
            passed, urgent = (
                passed + state.weight,
                urgent + state.weight * _urgency(state, came, ahead, costs, sound),
            )
        elif ahead[state.chord] != _FAR:
            waiting += state.weight
    if urgent <= costs.early * waiting or passed < least:
        return -1
    chosen, furthest, most = -1, 0.0, 0.0
    for state in states:
        own = ahead[state.chord]
        if own > 0 and own > furthest - _TOGETHER / 2:
            beyond = same = urgent = 0.0
            for other in states:
                if ahead[other.chord] > own - _TOGETHER / 2:
                    beyond += other.weight
                    urgent += other.weight * _urgency(other, came, ahead, costs, sound)
                same += other.weight * (other.chord == state.chord)
            is_better = own > furthest + _TOGETHER / 2 or same > most
            if is_better and urgent > costs.early * (waiting + passed - beyond):
                chosen, furthest, most = state.chord, own, same
    return chosen


@inner_kernel
def _elsewhere(
    states: States, chord: int, since: int, ahead: np.ndarray, chords: np.ndarray, costs: Costs
) -> tuple[int, float, bool]:
    """A chord behind or far off that is worth moving to, or -1; by what log odds; and whether it is far."""
    near, best = 0.0, -1
    for index, state in enumerate(states):
        if ahead[state.chord] >= 0:
            near += state.weight
        elif best < 0 or state.weight > states[best].weight:
            best = index
    if best < 0:
        return -1, 0.0, False
    there, leader, found = 0.0, states[best], chords[states[best].chord]
    is_behind = ahead[leader.chord] == _BEHIND
    # A report that was only early is left to stand for a moment: the player may be about to come.
    is_early = is_behind and leader.age > since + OPENING and since < _ASIDE * 2
    if is_early or found.place == DOOR or (leader.kind == OTHER and not is_behind):
        return -1, 0.0, False
    for state in states:
        there += state.weight * (ahead[state.chord] < 0 and abs(chords[state.chord].place - found.place) <= 2)
    is_jump = abs(found.seconds - chords[chord].seconds) * math.exp(leader.pace) > LEAST_JUMP
    margin = math.log(there / (near + _UNSEEN) / (costs.elsewhere if is_jump else costs.beside) + 1e-30)
    return leader.chord if there > 0.5 and margin > 0 else -1, margin, is_jump


@inner_kernel
def _decide(
    states: States,
    chord: int,
    ahead: np.ndarray,
    came: np.ndarray,
    chords: np.ndarray,
    beliefs: np.ndarray,
    given: tuple,
    sound: float,
) -> int:
    belief, costs = beliefs[0], Costs(*given)
    if belief.flow < _STARTING:  # a false start sets an accompanist off
        costs = Costs(_FALSE_START, costs.beside, costs.elsewhere, costs.abrupt, costs.tolerance * 2 - 1)
    away, margin, is_jump = _elsewhere(states, chord, belief.since, ahead, chords, costs)
    held_up = stops = 0.0
    for state in states:
        held_up, stops = held_up + state.weight * is_held_up(state), stops + state.weight * state.stops
    belief.flow = 0 if held_up > 0.5 or chords[chord].place == DOOR else belief.flow + 1
    is_unlike_them = min(belief.flow / _FLOW, 1.0) * min(max(_RESTLESS - stops, 0.0), 1.0)
    needed = costs.abrupt * is_jump * is_unlike_them
    belief.since, belief.away = belief.since + 1, belief.away + margin if away >= 0 else 0.9 * belief.away
    if away >= 0 and belief.away > needed:
        belief.away = 0
        return away
    return _onward(states, ahead, came, costs, sound, 0.0 if away >= 0 and needed else 1 / costs.elsewhere)


@inner_kernel
def _describe(
    states: States, chord: int, beat: float, ahead: np.ndarray, chords: np.ndarray, beliefs: np.ndarray
) -> None:
    """Update the fields of BELIEF from `age` on."""
    belief, best, leader = beliefs[0], -1, 0
    here = paused = ghost = pace = behind = passed = close = strayed = agreement = far = playing = 0.0
    for index, state in enumerate(states):
        weight, row, own = state.weight, chords[state.chord], ahead[state.chord]
        if own == 0:
            here, pace = here + weight, pace + weight * state.pace
            paused, ghost = paused + weight * (state.kind >= STOPPED), ghost + weight * (state.kind == WRONG)
            if best < 0 or (state.chord == chord, weight) > (
                states[best].chord == chord,
                states[best].weight,
            ):
                best = index
        behind, passed = behind + weight * (own == _BEHIND), passed + weight * (own > 0)
        leader = index if weight > states[leader].weight else leader
        is_aside = state.kind >= STOPPED and state.dwell > _ASIDE and not row.free
        is_close = own == 0 or abs(row.quarter - chords[chord].quarter) <= beat
        strayed, far = strayed + weight * is_aside, far + weight * (own == _FAR and not is_aside)
        playing += weight * (own != _FAR and state.kind == PLAYING)
        close += weight * (is_close and not (is_aside and state.kind == OTHER))
    belief.age, belief.layer = belief.age + 1, chords[states[leader].chord].layer
    belief.shift = states[leader].shift
    for state in states:
        is_same = state.shift == belief.shift and chords[state.chord].layer == belief.layer
        agreement += state.weight * (is_same and state.kind <= WRONG)
    if here > 1e-3:
        belief.pace, belief.paused, belief.ghost = pace / here, paused / here, ghost / here
        belief.age = states[best].age if states[best].chord == chord else belief.age
    belief.reached = 1 - behind / (behind + here + passed + 1e-30)
    strayed += far * (playing < _VIABLE)  # a copy of the passage that fits as well is no reason to give up
    belief.close, belief.strayed, belief.agreement = min(close, 1.0), strayed, agreement


@frame_kernel
def _read(
    states: States,
    chord: int,
    beat: float,
    ahead: np.ndarray,
    came: np.ndarray,
    chords: np.ndarray,
    beliefs: np.ndarray,
    costs: tuple,
    sound: float,
    may_move: bool,
) -> tuple[int, tuple[int, float, int, float, float], tuple[float, float, float, int, float]]:
    """The chord to move to; or else -1, and the belief in this one. Python reads a record slowly."""
    better = _decide(states, chord, ahead, came, chords, beliefs, costs, sound) if may_move else -1
    if better < 0:
        _describe(states, chord, beat, ahead, chords, beliefs)
    belief = beliefs[0]
    here = belief.age, belief.pace, belief.shift, belief.paused, belief.ghost
    return better, here, (belief.reached, belief.close, belief.strayed, belief.layer, belief.agreement)


class Reading:
    """`chord` is the reported chord of the graph. The fields of BELIEF describe the belief in it."""

    def __init__(self, graph: Graph, passes: Passes, costs: Costs) -> None:
        self.passes, self.move = passes, Move.NONE
        self.passed: list[int] = []  # the chords that the last move went through, itself included
        self.age, self.pace, self.shift, self.layer = 0, 0.0, 0, 0
        self.paused = self.reached = self.close = 1.0
        self.ghost = self.strayed = self.agreement = 0.0
        self._graph, self._costs, self._belief = graph, tuple(costs), np.zeros(1, BELIEF)
        self._ahead, self._came = np.full(len(graph), _FAR), np.zeros(len(graph), np.int32)
        self._marked, self._count = np.zeros(128 * (len(graph.layers) + 1), np.int32), 0
        self._tables = self._ahead, self._came, graph.table, self._belief
        self.settle(DOOR)

    def settle(self, chord: int) -> None:
        """Report this chord from now on."""
        graph, (layer, own) = self._graph, self._graph.locate(chord)
        self.chord, self._beat = chord, layer.beat_at(own)
        self.age = self._belief["since"] = self._belief["age"] = 0
        marks = self._ahead, self._came, self._marked, self._count
        reach = _NEAR_SECONDS * math.exp(-self.pace)
        self._count = _mark(chord, reach, *marks, graph.table, graph.edges, graph.reaching)

    def set_pace(self, pace: float) -> None:
        self.pace = self._belief["pace"] = pace

    def update(self, states: States, sound: float = 1.0) -> Move:
        """`sound` is the chance that some note sounds."""
        chord, here, around = _read(states, self.chord, self._beat, *self._tables, self._costs, sound, True)
        self.move = Move.NONE
        if chord >= 0:
            self.move = self._go(chord)
            self.settle(chord)
            _, here, around = _read(states, chord, self._beat, *self._tables, self._costs, sound, False)
        self.age, self.pace, self.shift, self.paused, self.ghost = here
        self.reached, self.close, self.strayed, self.layer, self.agreement = around
        return self.move

    def _go(self, chord: int) -> Move:
        self.passed, ahead = [chord], self._ahead[chord]
        if ahead > 0:
            while (origin := int(self._came[self.passed[0]])) >= 0:
                self.passed.insert(0, origin)
            for origin, target in zip(self.passed, self.passed[1:], strict=False):
                self.passes.follow(origin, target)
            del self.passed[0]
        elif ahead == _FAR and not self.passes.regret(chord):
            self.passes.restart(float(self._graph.table["quarter"][chord]))
            return Move.AWAY
        return Move.ON
