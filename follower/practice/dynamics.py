"""How loud each bar was, and whether the written changes of dynamics were made."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise

import numpy as np

from follower.alignment.notes import Entry
from follower.practice.report import Contrast
from follower.score.model import Score

_STEP = 24  # of written velocity: two marks apart, as from p to mf
_LEAST_CHORDS, _MOST_CHORDS = 4, 16  # on each side of a change


def bar_levels(score: Score, entries: Sequence[Entry], levels: Sequence[float]) -> dict[int, float]:
    """By the index of each bar, the median dB of its chords' loudest notes."""
    bars = defaultdict(list)
    for entry, level in _loudest(entries, levels):
        bars[score.bar_index(entry.note.quarter)].append(level)
    return {index: round(float(np.median(values)), 1) for index, values in bars.items()}


def contrasts_of(score: Score, entries: Sequence[Entry], levels: Sequence[float]) -> list[Contrast]:
    """One for each place where one written level gives way to another, across a hairpin too."""
    if score.format == "MIDI" or score.is_transcribed:  # their velocities are somebody's playing, not marks
        return []
    changes = defaultdict(list)
    for _, passage in groupby(_loudest(entries, levels), lambda pair: pair[0].line):
        runs = (list(run) for _, run in groupby(passage, lambda pair: pair[0].note.velocity))
        for before, after in pairwise(run for run in runs if len(run) >= _LEAST_CHORDS):
            step = after[0][0].note.velocity - before[0][0].note.velocity
            if abs(step) >= _STEP:
                old, new = (
                    [level for _, level in run] for run in (before[-_MOST_CHORDS:], after[:_MOST_CHORDS])
                )
                changes[after[0][0].note.quarter, step > 0].append(np.median(new) - np.median(old))
    return [
        Contrast(quarter, "louder" if rises else "softer", round(float(np.median(decibels)), 1))
        for (quarter, rises), decibels in sorted(changes.items())
    ]


def _loudest(entries: Sequence[Entry], levels: Sequence[float]) -> list[tuple[Entry, float]]:
    """The loudest note of each chord, in the order of playing."""
    chords: dict[int, tuple[Entry, float]] = {}
    for entry, level in zip(entries, levels, strict=True):
        if not entry.note.grace and (entry.visit not in chords or level > chords[entry.visit][1]):
            chords[entry.visit] = entry, level
    return [chords[visit] for visit in sorted(chords)]
