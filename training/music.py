"""Random notes with the textures of real music. No piece is quoted."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

SECONDS = 6
LONGEST_NOTE = 2.6  # seconds; the samples last 3


@dataclass(frozen=True, order=True)
class Key:
    start: float
    end: float
    pitch: int
    decibels: float = 0.0

    @property
    def length(self) -> float:
        return self.end - self.start


def between(rng: Generator, low: float, high: float) -> float:
    """Uniform on a logarithmic scale."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def rhythm(rng: Generator, shortest: float, longest: float, even: bool = False) -> NDArray[np.float64]:
    lengths = np.ones(130) if even else rng.choice([1, 1, 1, 1, 1, 2, 2, 3, 4], 130)
    steps = between(rng, shortest, longest) * lengths * np.exp(0.08 * rng.standard_normal(130))
    return rng.uniform(0.05, 0.5) + np.r_[0, np.cumsum(steps)]


def scale(rng: Generator) -> set[int]:
    steps = [(0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 11), (0, 4, 7), range(12)][
        rng.choice(4, p=[0.55, 0.15, 0.1, 0.2])
    ]
    tonic = rng.integers(12)
    return {int(step + tonic) % 12 for step in steps}


def line(
    rng: Generator, grid: NDArray[np.float64], low: int, high: int, classes: set[int], share: float
) -> list[Key]:
    """One voice that takes `share` of the grid's onsets."""
    starts = grid[rng.random(len(grid)) < share]
    allowed = [pitch for pitch in range(low, high + 1) if pitch % 12 in classes]
    home = np.clip(rng.normal((low + high) / 2, min(0.22 * (high - low), 14)), low, high)
    index = int(np.argmin(np.abs(np.array(allowed) - home)))
    leap, way, loose = rng.choice([1, 1, 1, 2]), rng.choice([-1, 1]), rng.choice([0.15, 0.5, 0.5, 0.95])
    steps = [0, 1, 1, 1, 1, 1, 2, 2, 3, 4, 7] if rng.random() < 0.85 else [0, 0, 0, 1, 2]
    notes = []
    for start, end in pairwise(starts):
        if start > SECONDS - 0.1:
            break
        strayed = way * (allowed[index] - home) > rng.uniform(5, 30) or not 0 <= index + way < len(allowed)
        way *= -1 if strayed or rng.random() < loose else 1
        index = int(np.clip(index + leap * rng.choice(steps) * way, 0, len(allowed) - 1))
        if rng.random() > 0.05:
            notes.append(Key(start, min(end, start + LONGEST_NOTE), allowed[index], rng.normal(0, 2.5)))
    return notes


def _harmony(rng: Generator) -> set[int]:
    shapes = [(0, 4, 7), (0, 3, 7), (0, 4, 7, 10), (0, 3, 6, 9), (0, 3, 7, 10), (0, 2, 4, 7, 9)]
    root = rng.integers(12)
    return {int(root + step) % 12 for step in shapes[rng.integers(len(shapes))]}


def _figuration(rng: Generator, changes: NDArray[np.float64], low: int, high: int) -> list[Key]:
    """Broken or repeated chords over a bass, one harmony between two changes."""
    blocks = rng.random() < 0.35
    grid = rhythm(rng, 0.12, 0.6, rng.random() < 0.5) if blocks else rhythm(rng, 0.05, 0.3, True)
    notes, soft, hands = [], rng.uniform(-10, 0), rng.choice([1, 1, 2])
    centre, reach = rng.uniform(low + 0.3 * (high - low), high - 0.25 * (high - low)), rng.uniform(7, 22)
    for begin, finish in zip(np.r_[0, changes], changes, strict=False):
        classes = _harmony(rng)
        allowed = [p for p in range(low, high + 1) if p % 12 in classes and abs(p - centre) <= reach]
        onsets = np.flatnonzero((grid[:-1] >= begin) & (grid[:-1] < min(finish, SECONDS - 0.1)))
        cycle = np.sort(rng.choice(allowed, min(rng.integers(2, 9), len(allowed)), replace=False))
        cycle = [cycle, np.r_[cycle, cycle[-2:0:-1]], rng.permutation(cycle), cycle[::-1]][rng.integers(4)]
        for count, onset in enumerate(onsets):
            start, end = grid[onset], grid[onset + 1]
            pitches = set(cycle) if blocks else {cycle[(count + 2 * h) % len(cycle)] for h in range(hands)}
            notes += [Key(start, end, int(pitch), soft + rng.normal(0, 3)) for pitch in pitches]
            if count == 0:
                bass = rng.choice([p for p in range(low + 3, low + 32) if p % 12 in classes])
                notes += [Key(start, finish, int(bass + 12 * up)) for up in range(rng.integers(1, 3))]
    if rng.random() < 0.6:
        notes += line(rng, grid, (low + high) // 2 - 5, high - 8, scale(rng), rng.choice([0.15, 0.3, 0.6]))
    return notes


def keyboard(rng: Generator, low: int, high: int, has_pedal: bool) -> list[Key]:
    """Notes whose `end` is where the sound is damped."""
    changes = np.cumsum(between(rng, 0.5, 2.2) * rng.uniform(0.6, 1.4, 24))
    if rng.random() < 0.5:
        notes, pedalled = _figuration(rng, changes, low, high), rng.random() < 0.75
    else:
        grid, classes, notes = rhythm(rng, 0.055, 0.6, rng.random() < 0.3), scale(rng), []
        for _ in range(rng.integers(1, 6)):
            voice = line(rng, grid, low, high, classes, rng.choice([0.2, 0.5, 1, 1]))
            gain, touch = rng.normal(0, 3), rng.choice([0.35, 0.6, 0.9, 1, 1.1, 1.4])
            for interval in (0, 12) if rng.random() < 0.2 else (0,):
                notes += [
                    Key(n.start, n.start + touch * (n.end - n.start), n.pitch + interval, n.decibels + gain)
                    for n in voice
                    if n.pitch + interval <= high
                ]
        pedalled = rng.random() < 0.35
    lifts = changes if pedalled and has_pedal else np.zeros(0)
    swell, looseness = rng.normal(0, rng.choice([1, 4, 8]), 6), rng.choice([0.002, 0.008, 0.015])
    played = []
    for note in {(n.start, n.pitch): n for n in notes}.values():
        start = max(note.start + rng.normal(0, looseness), 0)
        end = max(note.end, min(lifts[lifts > note.start], default=0), start + 0.04)
        gain = np.interp(start, np.linspace(0, SECONDS, 6), swell)
        played.append(Key(start, min(end, start + LONGEST_NOTE), note.pitch, note.decibels + gain))
    return sorted(played)


def loosened(rng: Generator, notes: list[Key], seconds: float) -> list[Key]:
    """One player's line, a little before or behind the others, and sometimes detached."""
    starts = [max(n.start + rng.normal(0, min(seconds, 0.1 * (n.end - n.start))), 0) for n in notes]
    touch = rng.choice([0.5, 0.8, 1, 1, 1, 1])
    moved = []
    for index, note in enumerate(notes):
        joined = index + 1 < len(notes) and notes[index + 1].start == note.end
        end = starts[index + 1] if joined else note.end
        length = (end - starts[index]) * (touch if rng.random() < 0.85 else 1)
        moved.append(replace(note, start=starts[index], end=starts[index] + max(length, 0.04)))
    return moved


def breathed(notes: list[Key], start: float, end: float) -> list[Key]:
    """With a rest from about `start` until the first note after `end`."""
    kept = [note for note in notes if not start - 0.1 < note.start < end]
    return [replace(note, end=min(note.end, start)) if note.start < start else note for note in kept]
