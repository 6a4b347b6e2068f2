"""The papers' other paths through a whole take.

Those of Hoyes 2013 are the forward filter with another law for the length of a chord.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from follower.options import Options
from follower.tracking import model
from follower.tracking.durations import EXPECTED, UNTIMED, WRITTEN, Law, in_states
from follower.tracking.forward import Forward
from follower.tracking.lattice import Lattice
from follower.tracking.states import KINDS, States

_REACH = 200  # frames from a chord's onset on the likeliest path, within which another is the same visit


class Hmm(Forward):
    """In each frame a chord ends with the same chance, which its written length sets. None is left out."""

    width, _tempo = 192, WRITTEN

    def _law(self, player: np.ndarray, options: Options) -> Law:
        player["rates"][0][:, [model.MISPLAY, model.FUMBLE, model.SKIP]] = 0
        return Law(in_states(np.ones(len(EXPECTED))), self._tempo)


class Dtw(Hmm):
    """Staying and going on cost the same, so the written rhythm plays no part."""

    _tempo = UNTIMED


def smoothed(lattice: Lattice, states: States) -> np.ndarray:
    """The likeliest path, with each chord at the median of its onset over all paths (Peeling et al. 2007)."""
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


class PathMethod(NamedTuple):
    tracker: type[Forward] | None = None  # in place of the engine's
    backtrace: Callable[[Lattice, States], np.ndarray] = Lattice.path


# By the names in `options.PATHS`.
METHODS = {
    "hsmm": PathMethod(),
    "smooth": PathMethod(backtrace=smoothed),
    "hmm": PathMethod(Hmm),
    "dtw": PathMethod(Dtw),
}
