"""The gain of each edit, in decibels."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from follower.editing.edits import MOST_GAIN, Edit
from follower.editing.joins import Reader

_UNHEARD = 1.0  # a step that is left, if a take can then keep the gain that it had


def matched(edits: Sequence[Edit], steps: Sequence[float | None]) -> list[float]:
    """Gains that undo the step at each join, where it is known. An edit with a gain of its own keeps that.

    Levels are reckoned from the first edit that has a gain, or else from the first of all.
    """
    anchor = next((index for index, edit in enumerate(edits) if edit.gain is not None), 0)
    gains = [edit.gain or 0.0 for edit in edits]
    of_take: dict[Path, float] = {edits[anchor].take: gains[anchor]}
    for index in (*reversed(range(anchor)), *range(anchor + 1, len(edits))):
        edit, side = edits[index], 1 if index > anchor else -1
        if edit.gain is None:
            step, usual = steps[index - (side > 0)], of_take.get(edit.take, 0.0)
            wanted = usual if step is None else gains[index - side] - side * step
            wanted = min(max(round(wanted, 1), -MOST_GAIN), MOST_GAIN)
            gains[index] = usual if abs(wanted - usual) < _UNHEARD else wanted
        of_take[edit.take] = gains[index]
    return gains


def peak(reader: Reader, start: int, end: int) -> float:
    """Decibels of the largest of these samples, where full scale is 0."""
    blocks = (reader.read(first, min(first + 2**16, end)) for first in range(start, end, 2**16))
    return 20 * math.log10(
        max((np.abs(np.nan_to_num(b, posinf=0, neginf=0)).max() for b in blocks), default=0) + 1e-12
    )


def amplitude(gain: float) -> float:
    return 10 ** (gain / 20)
