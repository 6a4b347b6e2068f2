"""The score pointer of Peeling, Cemgil and Godsill 2007: the forward filter with another law of durations."""

import numpy as np

from follower.options import Options
from follower.tracking.durations import EXPECTED, STEPPED, Law, in_states
from follower.tracking.forward import Forward
from follower.tracking.states import FRAME_SECONDS

UNIT = 0.0625  # seconds: a thirty-second note at 120 quarters a minute
_MOST_UNITS = 32  # in a chord


class Pointer(Forward):
    """In each frame the pointer may move on by one unit, with a chance that one of five tempi sets.

    Which unit of a chord it has reached says nothing about the sound, so that is summed out.
    """

    width = 192

    def _law(self, player: np.ndarray, options: Options) -> Law:
        return Law(in_states(np.round(EXPECTED * FRAME_SECONDS / UNIT).clip(1, _MOST_UNITS)), STEPPED)
