"""How particles move: through the score at their own speed, with a new tempo at each onset.

This is the process model of Duan and Pardo 2011, with forks, pauses, skipped chords and ghosts added.
"""

import math
from typing import Any

import numpy as np

from follower.compiled import bare_kernel, inner_kernel
from follower.states import FRAME_SECONDS, GHOST, NORMAL, PAUSED
from follower.tracking.costs import slipping, waking
from follower.tracking.durations import COLUMN_STEP, MOST_PACE, PAUSE_VARIANCE, REACH, ROW_STEP, SHORTEST, Law

PARTICLE = np.dtype(
    [
        ("position", "f8"),  # written seconds along its edge
        ("speed", "f8"),  # written seconds per frame; 0 until it is drawn
        ("pace", "f8"),  # log of played over written time
        ("variance", "f8"),  # of the change of pace that is drawn at the next onset
        ("weight", "f8"),  # a probability
        ("chord", "i4"),
        ("age", "i4"),
        ("edge", "i4"),  # of the graph: its chord's, or a later one if it has skipped; -1 until it is chosen
        ("frames", "i4"),  # spent on that edge
        ("kind", "i2"),
        ("shift", "i2"),
        ("state", "i4"),  # which of the tracker's states it belonged to in the last frame
        ("next", "i4"),  # another particle of the same state
        ("changed", "i4"),  # whether it has left that state
    ]
)

# A rare move would never be drawn. So this share of the particles leave a copy that makes it, weighted down.
_TRIES = 0.3


@inner_kernel
def _uniform(random: np.ndarray) -> float:
    """SplitMix64. Handing numpy's generator to a kernel takes longer than a frame's draws."""
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (random[0] ^ (random[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@inner_kernel
def _expectation(particle: Any, chord: Any, seconds: float, adapts: bool, tuned: Any) -> tuple[float, float]:
    """The frames that an edge is expected to take, and the spread of their logarithm."""
    expected = seconds * math.exp(chord.stretch + particle.pace * adapts) / FRAME_SECONDS
    noise = (tuned.timing**2 + (tuned.jitter / FRAME_SECONDS / expected) ** 2) * chord.looseness**2
    return expected, math.sqrt(particle.variance + noise) if adapts else 1.0


@inner_kernel
def _length(survival: np.ndarray, frames: int, expected: float, spread: float, chance: float) -> float:
    """A length from the law, given that it is more than `frames`."""
    row = min(max(int(math.log(expected) / ROW_STEP + 0.5), 0), len(survival) - 1)
    low, high = 0, survival.shape[1] - 1
    if frames:
        low = int(min(max((math.log((frames + 0.5) / expected) / spread + REACH) / COLUMN_STEP, 0), high))
    level = chance * survival[row, low]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if survival[row, middle] > level else (low, middle)
    return expected * math.exp(((low + 0.5) * COLUMN_STEP - REACH) * spread)


@inner_kernel
def _turn(particle: Any, chord: int, kind: int, edge: int, chance: float) -> None:
    """Begin `chord`, or with -1 go on in the present one."""
    if chord >= 0:
        particle.chord, particle.age = chord, 0
    particle.kind, particle.edge, particle.changed = kind, edge, 1
    particle.position = particle.speed = particle.frames = 0
    particle.weight *= chance


@bare_kernel
def move(
    particles: np.ndarray,
    count: int,
    chords: np.ndarray,
    edges: np.ndarray,
    law: Law,
    constants: np.ndarray,
    random: np.ndarray,
) -> int:
    """Move the first `count` particles on by one frame. Copies are appended; return the new count."""
    tuned, room = constants[0], len(particles) - 3
    mend, pause = math.exp(tuned.mend) / _TRIES, math.exp(tuned.pause) / _TRIES
    skip = math.exp(tuned.skip) / _TRIES
    for index in range(count):
        particle = particles[index]
        chord = chords[particle.chord]
        particle.age, particle.changed = min(particle.age + 1, 2**30), 0
        if particle.kind == PAUSED:
            if _uniform(random) < _TRIES:
                for way in range(chord.first_edge, chord.end_edge):
                    if edges[way].target >= 0 and count < room:
                        particles[count] = particle
                        particles[count].variance = min(particle.variance + PAUSE_VARIANCE, 1.0)
                        cost = edges[way].chance + waking(particle, chord, edges[way].seconds, tuned)
                        _turn(particles[count], edges[way].target, NORMAL, -1, math.exp(cost) / _TRIES)
                        count += 1
            continue
        if particle.kind == GHOST and count < room and _uniform(random) < _TRIES:
            particles[count] = particle
            _turn(particles[count], particle.chord, NORMAL, -1, mend)
            count += 1
        target, seconds = edges[particle.edge].target, max(edges[particle.edge].seconds, FRAME_SECONDS)
        if not particle.speed:
            expected, spread = _expectation(particle, chord, seconds, law.adapts, tuned)
            length = _length(law.survival, particle.frames, expected, spread, _uniform(random))
            left = max(max(length, SHORTEST) - 0.5 - particle.frames, 0.5)
            particle.speed = (seconds - particle.position) / left
        particle.position += particle.speed
        particle.frames += 1
        if particle.position < seconds:
            continue
        if target < 0:
            _turn(particle, -1, PAUSED, -1, 1.0)
            continue
        if count < room and _uniform(random) < _TRIES:
            particles[count] = particle
            _turn(particles[count], -1, PAUSED, -1, pause)
            count += 1
        if law.adapts:
            # The length came from a change of tempo and from mere unevenness. Now draw how much was which.
            expected, spread = _expectation(particle, chord, seconds, law.adapts, tuned)
            error = math.log(particle.frames / expected)
            trust = 1 / (1 + (error / (tuned.outlier * spread)) ** 2)
            gain = trust * particle.variance / spread**2
            normal = math.sqrt(-2 * math.log(_uniform(random))) * math.cos(2 * math.pi * _uniform(random))
            change = gain * error + normal * math.sqrt(particle.variance * (1 - gain))
            particle.pace = min(max(particle.pace + change, -MOST_PACE), MOST_PACE)
            drift = tuned.drift * min(chord.looseness, 1)
            particle.variance = drift**2 * expected * FRAME_SECONDS + chords[target].drift
            particle.variance += tuned.startle * (1 - trust) ** 2
        onward = chords[target].first_edge
        if count < room and edges[onward].target >= 0 and _uniform(random) < _TRIES:
            particles[count] = particle
            _turn(particles[count], -1, particle.kind, onward, skip * math.exp(edges[onward].chance))
            count += 1
        astray = math.exp(slipping(particle, chord, tuned)) / _TRIES
        _turn(particle, target, NORMAL, -1, 1.0)
        if count < room and _uniform(random) < _TRIES:
            particles[count] = particle
            _turn(particles[count], target, GHOST, -1, astray)
            count += 1
    return count


@bare_kernel
def branch(particles: np.ndarray, count: int, chords: np.ndarray, edges: np.ndarray) -> int:
    """Put the particles that have just begun a chord on its edge: at a fork, one copy on each."""
    for index in range(count):
        particle = particles[index]
        if particle.edge < 0 and particle.kind != PAUSED:
            chord = chords[particle.chord]
            for way in range(chord.first_edge + 1, chord.end_edge):
                if count < len(particles):
                    particles[count] = particle
                    particles[count].edge = way
                    particles[count].weight *= math.exp(edges[way].chance)
                    count += 1
            particle.edge = chord.first_edge
            particle.weight *= math.exp(edges[chord.first_edge].chance)
    return count
