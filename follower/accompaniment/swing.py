"""Places in a score whose pairs of notes are played long and short."""

import math
from collections import defaultdict

import numpy as np

from follower.score.model import Score
from follower.score.ruler import Ruler

_LEAST_GAP = 0.005  # of a pair, by which a swung note stays on its side of a triplet


class SwungRuler(Ruler):
    """Moves the middle of each swung pair. Notes on other grids, such as triplets, stay where they are."""

    def __init__(self, score: Score) -> None:
        knots = _knots(score)
        self._written, self._swung = np.array(sorted(knots.items())).reshape(-1, 2).T.copy()
        super().__init__(score)

    def place(self, quarter: float) -> float:
        return super().place(_moved(quarter, self._written, self._swung))

    def quarter(self, place: float) -> float:
        return _moved(super().quarter(place), self._swung, self._written)


def _moved(quarter: float, given: np.ndarray, wanted: np.ndarray) -> float:
    is_inside = len(given) and given[0] < quarter < given[-1]
    return float(np.interp(quarter, given, wanted)) if is_inside else quarter


def _knots(score: Score) -> dict[float, float]:
    """Written quarters, and where each is played."""
    knots: dict[float, float] = {}
    if not score.swing:
        return knots
    onsets = np.unique([note.quarter for note in (*score.notes, *score.drums)])
    lines = np.array([(bar.quarter, bar.missing) for bar in score.bars])
    for swing, end in zip(score.swing, [*(s.quarter for s in score.swing[1:]), math.inf], strict=True):
        pair, shares = 2 * swing.unit, defaultdict(list)  # by the start of each pair
        for onset in onsets[(onsets >= swing.quarter) & (onsets < end)].tolist():
            line, missing = lines[max(np.searchsorted(lines[:, 0], onset, "right") - 1, 0)].tolist()
            start = line - missing + pair * math.floor((onset - line + missing) / pair + 1e-6)
            shares[start].append((onset - start) / pair)
        for start, found in shares.items():
            if swing.ratio != 1 and any(abs(share - 0.5) < 1e-3 for share in found):
                fixed = [0.0, 1.0, *(share for share in found if abs(8 * share - round(8 * share)) > 0.01)]
                low, high = max(s for s in fixed if s < 0.5), min(s for s in fixed if s > 0.5)
                middle = min(max(swing.ratio / (1 + swing.ratio), low + _LEAST_GAP), high - _LEAST_GAP)
                knots |= {start + pair * share: start + pair * share for share in (0.0, low, high, 1.0)}
                knots[start + pair / 2] = start + pair * middle
    return knots
