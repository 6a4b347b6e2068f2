"""One frame of the model along the score: every state that the live ones lead to, with its prior weight."""

import math
from typing import Any

import numpy as np

from follower.score.chords import DOOR
from follower.support.compiled import frame_kernel, inner_kernel
from follower.tracking import model
from follower.tracking.durations import (
    FILTERED,
    STEPPED,
    TEMPO_STEP,
    UNTIMED,
    Law,
    haste,
    lasting,
    tempo_after,
)
from follower.tracking.model import JUMP_MEMORY, MOVES, SLIP_MEMORY, STOP_MEMORY, row_of
from follower.tracking.states import FUMBLING, KINDS, MOST_SHIFT, PLAYING, STOPPED, WRONG, States

# One way into a state of the new frame.
ARC = np.dtype(
    [
        ("weight", "f8"),
        ("target", "i4"),
        ("parent", "i4"),  # a node of the lattice
        ("rate", "i4"),  # its index among all the model's rates, or STAYS
        ("landing", "i4"),  # of a jump, its index among the model's landings; else -1
        ("frames", "i4"),  # how long ago the parent was left
    ],
    align=True,
)
STAYS = -1
BEAM = np.dtype(
    [
        ("count", "i8"),  # of the new states
        ("arcs", "i8"),
        ("floor", "f8"),  # the least weight that is worth a new state
        ("most_shift", "i8"),
        ("merges", "i8"),  # whether sounding states that began at about the same time become one
    ]
)
_OLDEST = 2**30
_OVERDUE = 0.98  # per frame: the tail of the law is so long that a chord could else last for ever
_OCTAVE = 0.02  # the odds of going on an octave higher, or lower, where a repeat begins or ends
_TEMPO_CHANGE = 0.1  # the chance of each neighbouring tempo at an onset, where there are only a few
_SPANS = np.array([max(age.bit_length() - 2, 0) for age in range(128)], np.uint8)


@inner_kernel
def _key(state: Any, frame: int, law: Law) -> int:
    """States with one key are merged. The older a chord, the less its exact onset matters."""
    key = (state.chord * (2 * MOST_SHIFT + 1) + state.shift + MOST_SHIFT) * KINDS + state.kind
    key = key * 5 + state.displaced + 2
    if state.kind >= STOPPED:
        return key << 24
    span = _SPANS[min(state.dwell, 127)] + 2 * (state.kind != PLAYING and state.dwell > 1)
    tempo = round(state.pace / TEMPO_STEP) & 15 if law.tempo == STEPPED else 0
    return key << 24 | tempo << 20 | span << 16 | ((frame - state.dwell) >> span) & 0xFFFF


@inner_kernel
def _enter(room: Any, frame: int, law: Law, rate: int) -> None:
    """Keep the state that stands after the last one, or merge it with its like."""
    beam, after, slots, keys, arcs = room
    new, target = after[beam.count], beam.count
    if beam.merges or new.kind >= STOPPED:
        key, mask = _key(new, frame, law), len(slots) - 1
        slot = (key * 0x2545F4914F6CDD1D >> 40) & mask
        while slots[slot] >= 0 and keys[slots[slot]] != key:
            slot = (slot + 1) & mask
        target = slots[slot] if slots[slot] >= 0 else target
        if target < len(keys):
            slots[slot], keys[target] = target, key
    if target >= len(keys):
        return
    if beam.arcs < len(arcs):
        arc = arcs[beam.arcs]
        arc.weight, arc.target, arc.parent, arc.rate = new.weight, target, new.node, rate
        arc.landing, arc.frames = -1, 1
        beam.arcs += 1
    if target == beam.count:
        beam.count += 1
        return
    old = after[target]
    total = max(old.weight, new.weight) if law.tempo == UNTIMED else old.weight + new.weight
    share, gap = new.weight / total, new.pace - old.pace
    pace = old.pace + share * gap
    variance = old.variance + share * (new.variance - old.variance) + share * (1 - share) * gap * gap
    if new.weight > old.weight:
        after[target] = new
    old.weight = total
    if law.tempo == FILTERED:
        old.pace, old.variance = pace, variance


@inner_kernel
def _draft(room: Any, state: Any, weight: float, kind: int) -> Any:
    """A copy of `state`, one frame on, for `_enter`."""
    beam, after = room[0], room[1]
    after[beam.count] = state
    new = after[beam.count]
    new.weight, new.kind, new.age = weight, kind, min(state.age + 1, _OLDEST)
    new.dwell = min(state.dwell + 1, _OLDEST) if kind == state.kind else 0
    return new


@inner_kernel
def _begin(
    room: Any,
    frame: int,
    law: Law,
    state: Any,
    weight: float,
    move: int,
    goal: tuple[Any, Any],
    tempo: Any,
    drift: float,
) -> None:
    """Begin the chord of `goal`, at its shift, by this move."""
    choices = 3 if law.tempo == STEPPED else 1
    for choice in range(choices):
        change = (choice + 1) % 3 - 1
        share = _TEMPO_CHANGE if change else 1 - (choices - 1) * _TEMPO_CHANGE
        if change and abs(state.pace + change * TEMPO_STEP) > 2.5 * TEMPO_STEP:
            continue
        new = _draft(room, state, weight * share, WRONG if move == model.MISPLAY else PLAYING)
        new.chord, new.shift, new.age, new.dwell = goal[0], goal[1], 0, 0
        new.displaced *= goal[1] == 0
        if law.tempo == FILTERED:
            new.pace, new.variance, new.unsteady = tempo[0], tempo[1] + drift, tempo[2]
            new.weight *= haste(state.pace, new.pace)
        else:
            new.pace = (round(state.pace / TEMPO_STEP) + change) * TEMPO_STEP * (law.tempo == STEPPED)
        new.slips = state.slips * SLIP_MEMORY + (move != model.NEXT or state.kind == FUMBLING)
        has_halted = state.kind == FUMBLING or (state.kind == STOPPED and state.start >= 0)
        new.stops = state.stops * STOP_MEMORY + has_halted / 2
        new.start, new.restless = max(state.start, 0), max(state.restless * JUMP_MEMORY, 1e-9)
        _enter(room, frame, law, state.row * MOVES + move)


@inner_kernel
def _leave(
    room: Any, frame: int, law: Law, state: Any, chords: np.ndarray, edges: np.ndarray, player: Any
) -> None:
    chord, floor = chords[state.chord], room[0].floor
    is_timed = state.kind <= WRONG
    alive = stays = ends = error = until = beyond = 0.0
    for way in range(chord.end_edge - 1, chord.first_edge - 1, -1):
        share = math.exp(edges[way].chance) if edges[way].chance else 1.0
        until, beyond, late = lasting(state, chord, edges[way].seconds, law, player)
        alive, stays, error = alive + share * until, stays + share * beyond, error + share * late
        ends += share * (until - beyond) * (edges[way].target < 0)
    stays *= _OVERDUE if error > 5 else 1.0
    alive *= 0.5 if law.tempo == UNTIMED else 1.0
    state.row = row_of(state, chord, error)
    rates, same = player.rates[state.row], (state.pace * 1.0, state.variance * 1.0, state.unsteady * 1.0)
    for kind in range(KINDS):
        if kind == state.kind:
            weight, move = state.weight * (stays / alive if is_timed else 1.0), STAYS
        elif kind == FUMBLING and edges[chord.first_edge].target >= 0:
            weight, move = state.weight * rates[model.FUMBLE], model.FUMBLE
        elif kind >= STOPPED:
            move = model.STOP if kind == STOPPED else model.STRAY
            weight = state.weight * (rates[move] + (kind == STOPPED and is_timed) * ends / alive)
        else:
            continue
        if weight > floor or (move == STAYS and weight > 0):
            _draft(room, state, weight, kind)
            _enter(room, frame, law, STAYS if move == STAYS else state.row * MOVES + move)
    if chord.place != DOOR and state.weight * rates[model.AGAIN] > floor:
        weight, goal = state.weight * rates[model.AGAIN], (np.int64(state.chord), np.int64(state.shift))
        _begin(room, frame, law, state, weight, model.AGAIN, goal, same, 0.0)
    for way in range(chord.first_edge, chord.end_edge):
        target, seconds = edges[way].target, edges[way].seconds
        reached = state.weight * (math.exp(edges[way].chance) if edges[way].chance else 1.0)
        tempo, is_known = same, chord.place == DOOR
        for move in (model.NEXT, model.MISPLAY, model.SKIP):
            if move == model.SKIP and target >= 0:
                onward = edges[chords[target].first_edge]
                target, seconds, is_known = onward.target, seconds + onward.seconds, chord.place == DOOR
                reached *= math.exp(onward.chance) if onward.chance else 1.0
            # A note beside the next one is its grace note, where it has any, and not a wrong note.
            if target < 0 or reached * rates[move] <= floor or (move == model.MISPLAY and chord.optional):
                continue
            # Before the next chord is due, the one after it is less likely still.
            if (
                move == model.SKIP
                and is_timed
                and error < 0
                and reached * rates[move] * (until - beyond) <= floor * alive
            ):
                continue
            if is_timed and (move == model.SKIP or way > chord.first_edge):
                until, beyond, _ = lasting(state, chord, seconds, law, player)
            weight = reached * rates[move] * ((until - beyond) / alive if is_timed else 1.0)
            if weight > floor:
                if not is_known:
                    tempo, is_known = tempo_after(state, chord, seconds, player), True
                is_fork = chord.end_edge > chord.first_edge + 1 and move == model.NEXT
                for shift in range(state.shift - 12 * is_fork, state.shift + 12 * is_fork + 1, 12):
                    if abs(shift) <= room[0].most_shift:
                        share, drift = 1.0 if shift == state.shift else _OCTAVE, chords[target].drift
                        _begin(room, frame, law, state, weight * share, move, (target, shift), tempo, drift)


@frame_kernel
def advance(
    now: States,
    frame: int,
    beams: np.ndarray,
    after: States,
    arcs: np.ndarray,
    slots: np.ndarray,
    keys: np.ndarray,
    chords: np.ndarray,
    edges: np.ndarray,
    survival: np.ndarray,
    tempo: int,
    players: np.ndarray,
) -> int:
    """Fill `after`, and `arcs` if it has any room. Return the number of new states."""
    beam, law = beams[0], Law(survival, tempo)
    beam.count = beam.arcs = 0
    slots[:] = -1
    for state in now:
        _leave((beam, after, slots, keys, arcs), frame, law, state, chords, edges, players[0])
    return int(beam.count)
