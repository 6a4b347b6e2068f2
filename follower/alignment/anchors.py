"""Places that the user has pinned to times."""

import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from follower.alignment.runs import VISIT, Run, pace_of
from follower.errors import FollowerError
from follower.score.chords import Chords
from follower.score.model import Score
from follower.score.places import find_place
from follower.tracking.states import FRAME_SECONDS

_CLOSEST = 0.1  # seconds between two anchors
_ON_CHORD = 0.03  # written seconds from a chord within which an anchor is that chord's


class Anchor(NamedTuple):
    time: float
    quarter: float
    name: str


# A place is a bar, "bar:beat" or a mark.
Anchors = Mapping[str | int, float] | Iterable[tuple[str | int, float] | Anchor]


def resolve(anchors: Anchors, score: Score, seconds: float) -> list[Anchor]:
    """In order of time. A bar that is played twice may be pinned twice."""
    given = anchors.items() if isinstance(anchors, Mapping) else anchors
    found = sorted(
        {
            a if isinstance(a, Anchor) else Anchor(float(a[1]), find_place(score, a[0]), str(a[0]))
            for a in given
        }
    )
    for time, _, name in found:
        if not (math.isfinite(time) and 0 <= time < seconds):
            raise FollowerError(
                f"The anchor {name}={time:g} is outside the take, which lasts {seconds:.1f} seconds."
            )
    for first, second in pairwise(found):
        if second.time - first.time < _CLOSEST:
            raise FollowerError(
                f"The anchors {first.name} and {second.name} are at the same time. Leave one out."
            )
    return found


def seed(anchor: Anchor, runs: list[Run], chords: Chords) -> Run:
    """One pinned visit to the first chord from the anchor on, with the nearest run's shift and tempo."""
    chord, written = _chord_at(anchor, chords)
    frame, shift, displaced, pace = anchor.time / FRAME_SECONDS, 0, 0, 1.0
    if runs:
        run = min(runs, key=lambda run: np.abs(run["frame"] - frame).min())
        nearest = np.abs(run["frame"] - frame).argmin()
        shift, pace = run["shift"][nearest], pace_of(run[max(nearest - 8, 0) : nearest + 8])
        displaced = run["displaced"][nearest]
    frame += written * pace / FRAME_SECONDS
    return np.array([(chord, shift, 0, frame, True, True, 1, displaced)], VISIT)


def pin(anchors: list[Anchor], runs: list[Run], chords: Chords) -> None:
    """Hold fast the visits that the anchors name. An anchor between two chords leaves both free."""
    for anchor in anchors:
        chord, written = _chord_at(anchor, chords)
        for run in runs if not written else ():
            named = (run["chord"] == chord) & (np.abs(run["frame"] - anchor.time / FRAME_SECONDS) <= 1)
            run["frame"][named], run["pinned"][named] = anchor.time / FRAME_SECONDS, True


def _chord_at(anchor: Anchor, chords: Chords) -> tuple[int, float]:
    """The first chord from the anchor on, and the written seconds to it."""
    seconds, start = chords.table["seconds"][1:], float(chords.clock.seconds(anchor.quarter))
    index = min(int(np.searchsorted(seconds, start - _ON_CHORD)), len(seconds) - 1)
    written = seconds[index] - start
    return index + 1, written if abs(written) > _ON_CHORD else 0.0
