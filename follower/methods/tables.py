"""The tables that `training/likelihoods.py` learns for the papers' models, and how they are laid out."""

from functools import cache
from pathlib import Path

import numpy as np

TABLES = Path(__file__).with_name("likelihoods.npz")

HARMONICS = 12 * np.log2(np.arange(1, 25))  # semitones above the fundamental
STEP = 0.05  # semitones between the rows of a table by interval
INTERVALS = np.arange(-1, HARMONICS[-1] + 1, STEP)  # from a fundamental to a partial
LEVEL_STEP, LEVELS = 5.0, 9  # decibels below the loudest partial
REGISTER_STEP, REGISTERS = 12, 11  # MIDI pitches


@cache
def learnt() -> dict[str, np.ndarray]:
    with np.load(TABLES) as tables:
        return {name: tables[name].astype(np.float64) for name in tables}


def level_of(decibels: np.ndarray) -> np.ndarray:
    return np.minimum((decibels / -LEVEL_STEP).astype(np.int64), LEVELS - 1)
