"""A bootstrap particle filter over position and tempo (Duan and Pardo 2011).

In each frame the particles move (`motion`), are weighed by the evidence, and are drawn again. Those that
agree on chord, age, kind, shift and edge make one state, which is scored once.
"""

import math

import numpy as np

from follower.compiled import kernel
from follower.options import Options
from follower.score.chords import Chords
from follower.states import PAUSED, STATE, Judge, States
from follower.tracking.durations import Law
from follower.tracking.motion import PARTICLE, branch, move
from follower.tuned import Tuned

PARTICLES = 1000
_MOST_STATES = 4096
_DEPTH = 50.0  # log weight below the best at which a state gets no more particles
# Drawing by weight alone would kill a pause or a newly offered place long before it could prove itself. So a
# chord's share of the particles falls only as a power of its depth, and the weights make up the difference.
_HALF_DEPTH, _POWER = 3.0, 2.0
_TEMPER = 0.5  # the exponent of the weights among the states of one chord
_PER_OFFER = 3

_GROUP = np.dtype(
    [
        ("first", "i4"),  # particle
        ("edge", "i4"),
        ("sibling", "i4"),  # another state of the same chord
        ("mass", "f8"),
        ("pace", "f8"),  # as it was told
        ("share", "f8"),
    ],
    align=True,
)


@kernel
def _gather(
    particles: np.ndarray, before: States, states: States, groups: np.ndarray, heads: np.ndarray
) -> int:
    """Sort the particles into states, and return how many. `heads` is -1 for each chord."""
    count, became = 0, np.full(len(before), -1)
    for index in range(len(particles)):
        particle = particles[index]
        if not particle.weight > 0:
            continue
        found = -1 if particle.changed else became[particle.state]
        if found < 0:
            found = heads[particle.chord]
            while found >= 0 and not (
                (states[found].age == particle.age or particle.kind == PAUSED)
                and groups[found].edge == particle.edge
                and states[found].kind == particle.kind
                and states[found].shift == particle.shift
            ):
                found = groups[found].sibling
        if found < 0:
            if count == len(states):
                continue
            found, state, group = count, states[count], groups[count]
            state.chord, state.kind, state.shift = particle.chord, particle.kind, particle.shift
            state.pace = state.variance = state.best = group.mass = 0.0
            group.first, group.edge, group.sibling = -1, particle.edge, heads[particle.chord]
            heads[particle.chord] = count
            count += 1
        if not particle.changed:
            became[particle.state] = found
        state, group = states[found], groups[found]
        particle.next, group.first = group.first, index
        group.mass += particle.weight
        state.pace += particle.weight * particle.pace
        state.variance += particle.weight * (particle.variance + particle.pace**2)
        if particle.weight > state.best:
            state.best, state.age, state.trail = particle.weight, particle.age, before[particle.state].trail
    for index in range(count):
        state, group = states[index], groups[index]
        state.pace = group.pace = state.pace / group.mass
        state.variance = max(state.variance / group.mass - state.pace**2, 1e-9)
        state.weight, heads[state.chord] = math.log(group.mass), -1
    return count


@kernel
def _weigh(states: States, groups: np.ndarray, tops: np.ndarray) -> float:
    """Add the fits, normalise, and give each state its share of the particles. Return the log likelihood."""
    peak, total, shares = -math.inf, 0.0, 0.0
    for state in states:
        state.weight += state.fit
        peak, tops[state.chord] = max(peak, state.weight), max(tops[state.chord], state.weight)
    for index in range(len(states)):
        state = states[index]
        top = state.weight if state.kind == PAUSED else tops[state.chord]
        share = math.exp(_TEMPER * (state.weight - top)) / (1 + (peak - top) / _HALF_DEPTH) ** _POWER
        groups[index].share = share if state.weight > peak - _DEPTH else 0.0
        shares += groups[index].share
        total += math.exp(state.weight - peak)
    likelihood = peak + math.log(total)
    for index in range(len(states)):
        state = states[index]
        state.weight = state.best = state.weight - likelihood
        groups[index].share /= shares
        tops[state.chord] = -math.inf
    return likelihood


@kernel
def _resample(
    particles: np.ndarray, states: States, groups: np.ndarray, out: np.ndarray, among: float, within: float
) -> int:
    """Fill `out` by systematic resampling, among the states and within each, from these random offsets."""
    count = 0
    for index in range(len(states)):
        group = groups[index]
        due = group.share * len(out)
        copies = min(int(among + due), len(out) - count)
        among += due - copies
        if not copies:
            continue
        weight = math.exp(states[index].weight) / (copies if due >= 1 else due)
        source, last, passed = group.first, -1, 0.0
        for copy in range(copies):
            mark = (copy + within) / copies * group.mass
            while passed + particles[source].weight < mark and particles[source].next >= 0:
                passed, source = passed + particles[source].weight, particles[source].next
            out[count] = particles[source]
            out[count].weight, out[count].state = weight, index
            if source == last:  # a twin goes on at a speed of its own
                out[count].speed = 0.0
            last = source
            count += 1
    return count


@kernel
def _admit(
    offered: States,
    copies: int,
    particles: np.ndarray,
    count: int,
    states: States,
    known: int,
    groups: np.ndarray,
) -> tuple[int, int]:
    """Append the offered states that are news, and particles for them. Return the two new counts."""
    total, leader = known, 0
    for index in range(known):
        if states[index].weight > states[leader].weight:
            leader = index
    for state in offered:
        news = total < len(states) and count + copies <= len(particles)
        for index in range(known):
            other = states[index]
            if other.chord == state.chord and other.shift == state.shift and other.weight > state.weight:
                news &= other.kind != state.kind or other.age > 3 * state.age
        if news:
            states[total], groups[total].pace = state, state.pace
            states[total].best, states[total].trail = state.weight, states[leader].trail if known else -1
            for particle in particles[count : count + copies]:
                particle.chord, particle.kind, particle.shift = state.chord, state.kind, state.shift
                particle.age = particle.frames = state.age
                particle.pace, particle.variance = state.pace, state.variance
                particle.position = particle.speed = 0.0
                particle.weight, particle.state, particle.edge = math.exp(state.weight) / copies, total, -1
            count, total = count + copies, total + 1
    return count, total


@kernel
def _obey(particles: np.ndarray, states: States, groups: np.ndarray) -> None:
    """Give the particles any pace that was written into their state."""
    for particle in particles:
        if states[particle.state].pace != groups[particle.state].pace:
            particle.pace, particle.speed = states[particle.state].pace, 0.0


class Particles:
    def __init__(self, chords: Chords, tuned: Tuned, options: Options) -> None:
        self.arrivals: States | None = None
        self._chords, self._constants = chords, tuned.record()
        self._law: Law = options.model("durations")(tuned)
        self._size = int(options.particles or PARTICLES)
        self._offsets = np.random.default_rng(int(options.seed))
        self._random = self._offsets.integers(2**64, size=1, dtype=np.uint64)
        self._now, self._spare = (np.zeros(3 * self._size + 1000, PARTICLE) for _ in range(2))
        self._states, self._before = (np.zeros(_MOST_STATES, STATE) for _ in range(2))
        self._groups = np.zeros(_MOST_STATES, _GROUP)
        self._heads, self._tops = np.full(len(chords), -1, np.int32), np.full(len(chords), -np.inf)
        self._count = self._known = 0

    @property
    def states(self) -> States:
        return self._states[: self._known]

    def reset(self, states: States) -> None:
        self._count = self._known = 0
        self._admit(states, max(self._size // len(states), 1))

    def offer(self, states: States) -> None:
        self._admit(states, _PER_OFFER)

    def step(self, judge: Judge, *, is_sure: bool = False) -> float:
        table, edges, before = self._chords.table, self._chords.edges, self.states
        _obey(self._now[: self._count], before, self._groups)
        count = move(self._now, self._count, table, edges, self._law, self._constants, self._random)
        moved = self._now[: branch(self._now, count, table, edges)]
        self._states, self._before = self._before, self._states
        self._known = _gather(moved, before, self._states, self._groups, self._heads)
        if self.arrivals is not None:
            self.arrivals = _arrivals(moved, before)
        states = self.states
        judge.score(states)
        likelihood = _weigh(states, self._groups, self._tops)
        offsets = self._offsets.random(), self._offsets.random()
        self._count = _resample(moved, states, self._groups, self._spare[: self._size], *offsets)
        self._now, self._spare = self._spare, self._now
        return likelihood

    def _admit(self, states: States, copies: int) -> None:
        count, self._known = _admit(
            states, copies, self._now, self._count, self._states, self._known, self._groups
        )
        self._count = branch(self._now, count, self._chords.table, self._chords.edges)


def _arrivals(moved: np.ndarray, before: States) -> States:
    born = moved[(moved["age"] == 0) & (moved["weight"] > 0)]
    arrivals = before[born["state"]]
    arrivals["chord"], arrivals["kind"], arrivals["weight"] = (
        born["chord"],
        born["kind"],
        np.log(born["weight"]),
    )
    arrivals["pace"] = np.nan
    return arrivals
