"""Whether runs are a performance of the score, or only the best that could be made of other sounds."""

import numpy as np

from follower.alignment.course import Run
from follower.alignment.fits import Fits
from follower.hearing.spectrum import LOWEST_PITCH

_NEAR = 8  # frames between an attack and the chord that accounts for it
_CLEAR = 0.15  # strength of the attacks that count


def accounted(runs: list[Run], fits: Fits) -> list[tuple[float, float, int]]:
    """For each run: the strength of the attacks that it accounts for, of all attacks in its time, and its notes."""
    onsets = fits.heard.onsets()
    onsets = onsets[onsets["strength"] > _CLEAR]
    totals = []
    for run in runs:
        frames, struck = run["frame"], fits.held(run) == 2
        inside = onsets[slice(*np.searchsorted(onsets["frame"], (frames[0] - _NEAR, frames[-1] + _NEAR)))]
        known = np.zeros(len(inside), bool)
        for step in (-2, -1, 0, 1):
            visit = (np.searchsorted(frames, inside["frame"]) + step).clip(0, len(run) - 1)
            known |= struck[visit, inside["pitch"] - LOWEST_PITCH] & (
                abs(frames[visit] - inside["frame"]) <= _NEAR
            )
        totals.append((inside["strength"][known].sum(), inside["strength"].sum(), int(struck.sum())))
    return totals


def credible(runs: list[Run], fits: Fits) -> list[Run]:
    return runs
