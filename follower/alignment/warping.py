"""The two simpler paths of Hoyes 2013: each chord is one state, and none may be left out.

Both are the score pointer with one unit to a chord and one tempo. A beam keeps their cost linear in the take.
"""

import math

import numpy as np

from follower.tracking.pointer import Pointer


class Hmm(Pointer):
    """In each frame a chord ends with the same chance, which its written length sets."""

    _paces, _unit = np.zeros(1), math.inf


class Dtw(Hmm):
    """Staying and going on both cost nothing, so the written rhythm plays no part."""

    _timed = False
