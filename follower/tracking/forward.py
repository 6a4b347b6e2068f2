"""Forward decoding of a hidden semi-Markov model over (chord, age), in a beam.

Each state carries a Kalman filter on its pace, and the weight of the best path to it for Viterbi.
"""

import math
from typing import Any

import numpy as np

from follower.compiled import bare_kernel, inner_kernel
from follower.options import Options
from follower.score.chords import Chords
from follower.states import FRAME_SECONDS, GHOST, KINDS, MOST_SHIFT, NORMAL, PAUSED, STATE, Judge, States
from follower.tracking.costs import slipping, waking
from follower.tracking.durations import COLUMN_STEP, MOST_PACE, PAUSE_VARIANCE, REACH, ROW_STEP, SHORTEST, Law
from follower.tracking.trail import Trail
from follower.tuned import Tuned

WIDTH = 110  # states kept
_SURE_WIDTH = 56  # enough to follow live while the place is sure
DEPTH = 45.0  # log weight below the best at which a state is dropped
LOCAL_DEPTH = 10.0  # the same among the states of the best chord; less for a worse one
MOST_SKIPPED = 2  # chords in a row
_RARE = 0.35  # share of the depth within which skips, ghosts and pauses are tried
_LOG_ENDS = np.log(np.arange(256) + 0.5)


@inner_kernel
def _log_end(age: int) -> float:
    return _LOG_ENDS[age] if age < len(_LOG_ENDS) else math.log(age + 0.5)


@inner_kernel
def _survival(table: np.ndarray, row: int, error: float) -> float:
    place = min(max((error + REACH) / COLUMN_STEP, 0), table.shape[1] - 1.001)
    column = int(place)
    return table[row, column] + (place - column) * (table[row, column + 1] - table[row, column]) + 1e-300


@inner_kernel
def _arrive(
    states: States, count: int, slots: np.ndarray, source: Any, chord: int, kind: int, cost: float, tempo: Any
) -> int:
    """Let `source` move to (chord, kind), merging with those that got there first. Return the new count."""
    weight, best, (pace, variance) = source.weight + cost, source.best + cost, tempo
    slot = slots[chord, kind, source.shift + MOST_SHIFT]
    if slot < 0:
        if count == len(states):
            return count
        slots[chord, kind, source.shift + MOST_SHIFT], states[count] = count, source
        new = states[count]
        new.chord, new.kind, new.age = chord, kind, source.age + 1 if kind == PAUSED else 0
        new.weight, new.best, new.pace, new.variance = weight, best, pace, variance
        return count + 1
    old = states[slot]
    if kind == PAUSED:
        # A chord has one chance of a pause, not one per frame: else any long rest would become a pause.
        if weight > old.weight:
            old.weight, old.pace, old.variance, old.age = weight, pace, variance, source.age + 1
    else:
        odds, gap = math.exp(-abs(old.weight - weight)), pace - old.pace
        total = max(old.weight, weight) + math.log(1 + odds)
        share = (1 if weight > old.weight else odds) / (1 + odds)
        old.variance += share * (variance - old.variance) + share * (1 - share) * gap * gap
        old.weight, old.pace = total, old.pace + share * gap
    if best > old.best:
        old.best, old.trail = best, source.trail
    return count


@inner_kernel
def _timing(
    state: Any, chord: Any, seconds: float, table: np.ndarray, adapts: bool, tuned: Any
) -> tuple[float, float, Any]:
    """The chances that the chord lasts until this frame and beyond it, and the tempo if it ends here."""
    age, spread, tempo = state.age + 1, 1.0, (state.pace, state.variance)
    slower = chord.stretch + adapts * state.pace
    expected = max(seconds / FRAME_SECONDS * math.exp(slower), 1.0)
    due = max(math.log(seconds / FRAME_SECONDS) + slower, 0.0)  # its logarithm, which need not wait for it
    early, late = _log_end(age - 1) - due, _log_end(age) - due
    if adapts:
        noise = (tuned.timing**2 + (tuned.jitter / FRAME_SECONDS / expected) ** 2) * chord.looseness**2
        spread, gain = math.sqrt(state.variance + noise), state.variance / (state.variance + noise)
        error, most = (early + late) / 2, tuned.outlier * spread
        # A length that is far off, like an unmarked fermata's, says little about the tempo.
        trust = 1 / (1 + (error / most) ** 2)
        pace = min(max(state.pace + gain * trust * error, -MOST_PACE), MOST_PACE)
        drift = tuned.drift * min(chord.looseness, 1)  # a steady player's tempo wanders less
        variance = state.variance * (1 - gain * trust) + drift**2 * expected * FRAME_SECONDS
        tempo = (pace, min(variance + tuned.startle * (1 - trust) ** 2, tuned.first_tempo**2))
    row = min(int(due / ROW_STEP + 0.5), len(table) - 1) if len(table) > 1 else 0
    until = _survival(table, row, early / spread) if age > SHORTEST else 1.0
    return until, _survival(table, row, late / spread), tempo


@bare_kernel
def _advance(
    now: States,
    after: States,
    slots: np.ndarray,
    chords: np.ndarray,
    edges: np.ndarray,
    law: Law,
    constants: np.ndarray,
    depth: float,
) -> int:
    """Fill `after` with every state that `now` leads to in one frame, and return how many."""
    tuned, count, (table, adapts) = constants[0], len(now), law
    for index in range(len(now)):
        after[index] = state = now[index]
        after[index].age = min(state.age + 1, 2**30)
        if state.kind == PAUSED:
            slots[state.chord, PAUSED, state.shift + MOST_SHIFT] = index
    for index in range(len(now)):
        state, chord = now[index], chords[now[index].chord]
        if state.kind != PAUSED and state.age + 1 < SHORTEST:
            continue
        # Only a state that is itself likely is worth the unlikely ways out of it.
        spare = state.weight + _RARE * depth
        same = tempo = (state.pace, state.variance)
        alive = until = beyond = 1.0
        if state.kind != PAUSED:
            alive = stays = 0.0
            for way in range(chord.end_edge - 1, chord.first_edge - 1, -1):
                until, beyond, tempo = _timing(state, chord, edges[way].seconds, table, adapts, tuned)
                share = math.exp(edges[way].chance) if edges[way].chance else 1.0
                alive, stays = alive + share * until, stays + share * beyond
            staying = math.log(stays / alive)
            after[index].weight += staying
            after[index].best += staying
            # Else a click at the end of the music would pass for one more chord, and a stop within it.
            if spare + tuned.pause > 0 and state.age >= tuned.begun:
                count = _arrive(after, count, slots, state, state.chord, PAUSED, tuned.pause, same)
            if state.kind == GHOST and spare + tuned.mend > 0:
                count = _arrive(after, count, slots, state, state.chord, NORMAL, tuned.mend, same)
        for way in range(chord.first_edge, chord.end_edge):
            target, seconds, chance = edges[way].target, edges[way].seconds, edges[way].chance
            for skipped in range(MOST_SKIPPED + 1):
                if target < 0 or (skipped and spare + chance < 0):
                    break
                if state.kind == PAUSED:
                    cost = chance + waking(state, chord, seconds, tuned)
                    tempo = (state.pace, state.variance + PAUSE_VARIANCE)
                else:
                    if skipped or way > chord.first_edge:
                        until, beyond, tempo = _timing(state, chord, seconds, table, adapts, tuned)
                    cost = chance + math.log(max(until - beyond, 1e-300) / alive)
                if state.weight + cost > -depth:
                    moved = (tempo[0], tempo[1] + chords[target].drift)
                    count = _arrive(after, count, slots, state, target, NORMAL, cost, moved)
                    cost += slipping(state, chord, tuned)
                    if not skipped and spare + cost > 0:
                        count = _arrive(after, count, slots, state, target, GHOST, cost, moved)
                onward = edges[chords[target].first_edge]
                target, seconds = onward.target, seconds + onward.seconds
                chance += onward.chance + tuned.skip
    for index in range(count):
        slots[after[index].chord, after[index].kind, after[index].shift + MOST_SHIFT] = -1
    return count


@inner_kernel
def _bar(ranks: np.ndarray, width: int) -> float:
    """A rank that fewer than `width` exceed, but as many as can. Halving is quicker than sorting."""
    low, high = -1.0, 0.0
    for _ in range(50):
        middle, count = (low + high) / 2, 0
        for index in range(len(ranks)):
            count += ranks[index] > middle
        if count == width - 1:
            return middle
        low, high = (low, middle) if count < width else (middle, high)
    return high


@bare_kernel
def _prune(
    after: States,
    now: States,
    tops: np.ndarray,
    ranks: np.ndarray,
    width: int,
    depth: float,
    local_depth: float,
) -> tuple[int, float]:
    """Add the fits and keep the best states, normalised, in `now`. Return how many, and the likelihood."""
    peak = best = -math.inf
    for state in after:
        state.weight += state.fit
        state.best += state.fit
        peak, best = max(peak, state.weight), max(best, state.best)
    for state in after:
        tops[state.chord] = max(tops[state.chord], state.weight - peak)
    # A state must be near the best of its own chord, and the nearer the worse that one is: so many places
    # fit in the beam. A pause must outlive its chord's other states: it holds the place when they die.
    total, count = 0.0, 0
    for index, state in enumerate(after):
        top = state.weight - peak if state.kind == PAUSED else tops[state.chord]
        ranks[index] = top / depth + (state.weight - peak - top) / local_depth if top > -depth else -1
        count += ranks[index] > -1
    least = _bar(ranks[: len(after)], width) if count > width else -1
    count = 0
    for index, state in enumerate(after):
        tops[state.chord] = -math.inf
        if ranks[index] > least or (ranks[index] == least == 0 and count < width):
            now[count] = state
            count += 1
            total += math.exp(state.weight - peak)
    likelihood = peak + math.log(total)
    for state in now[:count]:
        state.weight -= likelihood
        state.best -= best
    return count, likelihood


@bare_kernel
def _admit(now: States, count: int, offered: States) -> int:
    """Append the offered states that are news, as jumps from the end of the best path."""
    known, leader = count, 0
    for index in range(known):
        if now[index].best > now[leader].best:
            leader = index
    for state in offered:
        news = count < len(now)
        for other in now[:known]:
            if other.chord == state.chord and other.shift == state.shift and other.weight > state.weight:
                news &= other.kind != NORMAL or other.age > 3 * state.age
        if news:
            now[count] = state
            now[count].best, now[count].trail = now[leader].best + state.weight, now[leader].trail
            count += 1
    return count


@bare_kernel
def _arrivals(
    now: States,
    after: States,
    slots: np.ndarray,
    chords: np.ndarray,
    edges: np.ndarray,
    law: Law,
    constants: np.ndarray,
    depth: float,
    out: States,
) -> int:
    """Fill `out` with the chords that each state begins in the next frame, unmerged, and return how many."""
    count = 0
    for index in range(len(now)):
        for state in after[
            1 : _advance(now[index : index + 1], after, slots, chords, edges, law, constants, depth)
        ]:
            if state.kind != PAUSED and count < len(out):
                out[count] = state
                out[count].pace = math.nan
                count += 1
    return count


class Forward:
    """With a `trail`, it also remembers the best path to each state."""

    def __init__(self, chords: Chords, tuned: Tuned, options: Options) -> None:
        self.trail: Trail | None = None
        self.arrivals: States | None = None
        self._chords, self._constants = chords, tuned.record()
        self._law: Law = options.model("durations")(tuned)
        self._slots = np.full((len(chords), KINDS, 2 * MOST_SHIFT + 1), -1, np.int32)
        self._tops = np.full(len(chords), -np.inf)
        self.widen(WIDTH, DEPTH, LOCAL_DEPTH)

    def widen(self, width: int, depth: float, local_depth: float) -> None:
        """Set the size of the beam, before `reset`."""
        self._beam = width, depth, local_depth
        self._now, self._after = np.zeros(2 * width, STATE), np.zeros(8 * width, STATE)
        self._ranks, self.states = np.zeros(len(self._after)), self._now[:0]

    def reset(self, states: States) -> None:
        trail = self.states["trail"][self.states["best"].argmax()] if len(self.states) else -1
        self.states = self._now[: len(states)]
        self.states[:] = states
        self.states["best"], self.states["trail"] = states["weight"], trail

    def offer(self, states: States) -> None:
        known = len(self.states)
        self.states = self._now[: _admit(self._now, known, states)]
        if self.trail:
            self.trail.extend(self.states, known, jumped=True)

    def step(self, judge: Judge, *, is_sure: bool = False) -> float:
        after = self._after[: self._move()]
        judge.score(after)
        width, depth, local_depth = self._beam
        if is_sure and not self.trail and width == WIDTH:
            width = _SURE_WIDTH
        count, likelihood = _prune(after, self._now, self._tops, self._ranks, width, depth, local_depth)
        self.states = self._now[:count]
        if self.trail:
            self.trail.tick(self.states)
        return likelihood

    def _move(self) -> int:
        graph = self._slots, self._chords.table, self._chords.edges
        arguments = self.states, self._after, *graph, self._law, self._constants, self._beam[1]
        if self.arrivals is not None:
            room = np.empty(8 * len(self.states) + 64, STATE)
            self.arrivals = room[: _arrivals(*arguments, room)]
        return _advance(*arguments)
