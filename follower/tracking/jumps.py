"""The step over the whole score, made at each attack (after Nakamura, Ono, Sagayama and Watanabe 2014).

Every chord that the player may have jumped to is a candidate, weighed by the rate of that jump and by how
its notes fit the attack. Candidates go on from attack to attack, and those that grow likely become states.
"""

import math
from typing import Any

import numpy as np

from follower.score.chords import DOOR
from follower.score.graph import Graph
from follower.support.compiled import bare_kernel, inner_kernel
from follower.tracking import model
from follower.tracking.candidates import ATTACKS, KEPT, carry, keep
from follower.tracking.model import DISTANCES, MOVES, ONWARD, inclination
from follower.tracking.states import (
    CANDIDATE,
    FRAME_SECONDS,
    MOST_SHIFT,
    OPENING,
    OTHER,
    PLAYING,
    STATE,
    Judge,
    States,
)

_ROOM = 1 << 16  # candidates at one attack
_LEAST_PRIOR = 1e-8
_PROMOTED = 12  # the most candidates that become states at one attack
# The least weight for that, and in a full beam its least ratio to the floor: one that fell out would be lost.
_LIKELY, _ABOVE_FLOOR = 2e-5, 500
_DISPLACED = (1, -1, 2, -2)


@inner_kernel
def _key_change(origin: Any, shift: int, displaced: int) -> int:
    interval = abs(shift - origin.shift)
    if not interval and displaced == origin.displaced:
        return model.SAME_KEY
    if not shift:
        return model.AS_WRITTEN if not displaced or displaced * origin.shift > 0 else model.ONE_HAND
    return model.SEMITONE if interval == 1 else model.OCTAVE if interval == 12 else model.OTHER_KEY


@inner_kernel
def _players_change(origin: Any, chords: np.ndarray, layer: int) -> int:
    return 0 if layer == chords[origin.chord].layer else 1 if not layer else 2


@inner_kernel
def _has_waited(origin: Any) -> int:
    return int(origin.start < 0 or (origin.kind == OTHER and origin.dwell > 3 * model.LONG))


@inner_kernel
def _targets(move: int, origin: Any, chords: np.ndarray, places: int, first: int) -> tuple[int, int]:
    """The first and the last place that this move may lead to. `first` is that of the door."""
    chord = chords[origin.chord]
    place = chord.place if chord.place != DOOR else first - 1
    if move < model.TO_START:
        low, high = DISTANCES[move - ONWARD]
        return place + low, place + high
    if move == model.TO_START or move == model.TO_EARLIER:
        start = max(origin.start if move == model.TO_START else origin.earlier, 0) or first
        return start, start
    if move == model.TO_LEFT:
        return (origin.left - 8, origin.left + 24) if origin.left else (1, 0)
    if move == model.UNHEARD and chord.exit > place:
        return chord.exit, chord.exit
    if move == model.UNHEARD:
        seconds, low, high = origin.age * FRAME_SECONDS * math.exp(-origin.pace), place + 1, place + 1
        while high < min(places, place + 400) and chords[high].seconds - chord.seconds < 1.3 * seconds:
            low, high = low + (chords[high].seconds - chord.seconds < 0.7 * seconds), high + 1
        return low, high
    return (1, 1) if move == model.TO_BEGINNING else (1, places - 1)


@bare_kernel
def _propose(
    states: States,
    kept: np.ndarray,
    out: np.ndarray,
    origins: States,
    frames: int,
    held: float,
    opening: float,
    frame: int,
    attack: int,
    reach: int,
    most_shift: int,
    chords: np.ndarray,
    edges: np.ndarray,
    reaching: np.ndarray,
    players: np.ndarray,
) -> int:
    """Fill `out` with candidates. `states` are those of the frame before the attack."""
    player, places = players[0], reaching.shape[1] - 1
    count, first = carry(kept, out, frames, held, opening, chords, edges), max(edges[0].target, 1)
    for move in range(ONWARD, MOVES):
        mass, most, number = 0.0, 0.0, attack % ATTACKS * MOVES + move
        for state in states:
            weight = (
                state.weight * player.rates[state.row, move] * inclination(state, chords[state.chord], move)
            )
            mass += weight
            if weight > most:
                most, origins[number] = weight, state
        origin = origins[number]
        origin.fit = frame  # when it was left
        low, high = _targets(move, origin, chords, places, first)
        span, low, high = high - low + 1, max(low, 1), min(high, places - 1)
        pace = origin.pace * (0.5 if origin.kind == OTHER and origin.dwell > model.LONG / 4 else 1.0)
        if mass < _LEAST_PRIOR or low > high:
            continue
        waited = _has_waited(origin)
        for layer in range(len(reaching)):
            begin, change = reaching[layer, low], _players_change(origin, chords, layer)
            end = max(reaching[layer, high + 1], min(begin + (span == 1), reaching[layer, places]))
            spread = mass / span / (max(len(reaching) - 2, 1) if change == 2 else 1)
            # Of more chords than can be afforded, each attack takes another block, at a higher weight.
            few = 1 + (end - begin) * len(reaching) // reach
            many = 1 + (end - begin) * (2 * most_shift if span > 64 else 1) * len(reaching) // reach
            # After the transpositions come the ways in which one hand of two may be in another octave.
            has_hands = not layer and len(reaching) > 1 and most_shift == MOST_SHIFT
            for choice in range(-most_shift, most_shift + 1 + len(_DISPLACED) * has_hands):
                shift, displaced = (choice, 0) if choice <= most_shift else (0, _DISPLACED[choice % 4])
                key = _key_change(origin, shift, displaced)
                if (move == ONWARD and not change and not key) or (move != ONWARD and displaced and key):
                    continue
                blocks, landings = many if key else few, player.landings[:, change, key, waited]
                if spread * min(blocks, 2) * landings[2] < _LEAST_PRIOR:
                    continue
                size = (end - begin) // blocks + 1
                at = begin + (attack + shift) % blocks * size
                for chord in range(at, min(at + size, end, at + len(out) - count)):
                    new = out[count]
                    new.weight, new.pace = spread * blocks * landings[chords[chord].standing], pace
                    new.chord, new.landing, new.shift, new.displaced = chord, chord, shift, displaced
                    new.age, new.origin, new.steps = 0, number, 0
                    count += 1
    return count


@bare_kernel
def _promote(
    candidates: np.ndarray,
    kept: np.ndarray,
    origins: States,
    opening: float,
    frame: int,
    counts: np.ndarray,
    slots: np.ndarray,
    beams: np.ndarray,
    after: States,
    arcs: np.ndarray,
    chords: np.ndarray,
    players: np.ndarray,
) -> int:
    """Append the likeliest candidates to the states in `after`. Return how many others are in `kept`."""
    beam, count, player = beams[0], keep(candidates, kept, opening, counts, slots), players[0]
    total = 1.0
    for _ in range(min(_PROMOTED, len(after) - beam.count)):
        best, most = -1, max(_LIKELY, _ABOVE_FLOOR * beam.floor)
        for index in range(count):
            if kept[index].weight > most:
                best, most = index, kept[index].weight
        if best < 0:
            break
        candidate, origin = kept[best], origins[kept[best].origin]
        after[beam.count] = origin
        new, landing = after[beam.count], chords[candidate.landing]
        new.weight, new.fit, new.chord, new.shift = most, 0.0, candidate.chord, candidate.shift
        new.kind, new.pace, new.displaced = PLAYING, candidate.pace, candidate.displaced
        new.age = new.dwell = candidate.age + OPENING - 1
        new.variance = min(
            origin.variance + player.startle + (new.pace - origin.pace) ** 2, player.first_tempo**2
        )
        new.left = chords[origin.chord].place
        if (
            0 < landing.place - new.left <= DISTANCES[1][1] and origin.start >= 0
        ):  # only a few chords were missed
            new.left, new.slips = origin.left, origin.slips + 1
        else:
            new.start, new.stops, new.restless = landing.place, origin.stops + (origin.start >= 0), 1
            new.earlier = origin.earlier if origin.start == landing.place else origin.start
        if beam.arcs < len(arcs):
            arc, change = arcs[beam.arcs], _players_change(origin, chords, landing.layer)
            arc.weight, arc.target, arc.parent = most, beam.count, origin.node
            arc.rate, arc.frames = (
                origin.row * MOVES + candidate.origin % MOVES,
                frame - int(origin.fit) + OPENING,
            )
            key = _key_change(origin, new.shift, new.displaced)
            arc.landing = ((landing.standing * 3 + change) * model.KEYS + key) * 2 + _has_waited(origin)
            beam.arcs += 1
        beam.count, count, total = beam.count + 1, count - 1, total + most
        kept[best] = kept[count]
    for candidate in kept[:count]:  # as the states are about to be normalised
        candidate.weight /= total
    return count


class Jumps:
    def __init__(self, graph: Graph, player: np.ndarray, most_shift: int = MOST_SHIFT) -> None:
        self.origins = np.zeros(ATTACKS * MOVES, STATE)  # the state that each move was likeliest from
        self._graph, self._player, self._most_shift = graph, player, most_shift
        self._room, self._kept = np.zeros(_ROOM, CANDIDATE), np.zeros(KEPT, CANDIDATE)
        self._scratch = np.zeros(128, np.int32), np.zeros(4 * KEPT, np.int32)
        self._count = self._attacks = 0
        self._last_attack, self._since, self._is_rising = 0.0, 0, False
        self.forget()

    def forget(self) -> None:
        self._count = self._since = 0
        self.origins["node"] = -1

    def is_due(self, attack: float) -> bool:
        """Call once a frame. An attack is taken when it is likely, or else at its peak, however faint."""
        last, self._last_attack = self._last_attack, attack
        self._since += 1
        self._is_rising |= attack > last
        return self._since > OPENING and self._is_rising and (attack > 0.5 or last > max(attack, 0.07))

    def step(
        self,
        judge: Judge,
        states: States,
        held: float,
        opening: float,
        frame: int,
        beam: tuple[np.ndarray, States, np.ndarray],
    ) -> None:
        """Add to the `beam` the jumps from `states`, which are OPENING frames old.

        `held` is the log likelihood from the last attack until then, and `opening` that since.
        """
        graph, kept = self._graph, self._kept[: self._count]
        kept["held"], kept["fit"] = held, held + opening
        judge.hold(kept)
        self._attacks += 1
        bounds = self._since, held, opening, frame, self._attacks, judge.reach, self._most_shift
        self._since, self._is_rising = 0, False
        tables = graph.table, graph.edges, graph.reaching, self._player
        candidates = self._room[: _propose(states, kept, self._room, self.origins, *bounds, *tables)]
        judge.open(candidates)
        self._count = _promote(
            candidates,
            self._kept,
            self.origins,
            opening,
            frame,
            *self._scratch,
            *beam,
            graph.table,
            self._player,
        )
