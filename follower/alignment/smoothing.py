"""Smoothing over a whole take (Peeling, Cemgil and Godsill 2007)."""

import numpy as np

from follower.tracking.lattice import Lattice
from follower.tracking.states import KINDS, States

_REACH = 200  # frames from a chord's onset on the likeliest path, within which another is the same visit


def smoothed(lattice: Lattice, states: States) -> np.ndarray:
    """The chords of the likeliest path, each at the median of its onset over all paths."""
    steps, (nodes, masses) = lattice.path(states), lattice.onsets(states)
    keys, wanted = _keys(nodes), _keys(steps)
    order = np.argsort(keys, kind="stable")
    keys, totals = keys[order], np.r_[0, np.cumsum(masses[order])]
    low, high = (totals[np.searchsorted(keys, wanted + reach)] for reach in (-_REACH, _REACH))
    medians = nodes["frame"][order][np.maximum(np.searchsorted(totals, (low + high) / 2) - 1, 0)]
    frames = np.where(steps["jumped"] | (high - low < 0.05), steps["frame"], np.maximum(medians, 0))
    steps["frame"] = np.maximum.accumulate(frames)
    return steps


def _keys(onsets: np.ndarray) -> np.ndarray:
    """Numbers that sort by chord, kind and frame."""
    return (onsets["chord"].astype(np.int64) * KINDS + onsets["kind"]) * 2**32 + onsets["frame"]
