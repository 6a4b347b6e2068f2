"""What the cents of many notes say: notes that are out of tune, drift, and pitches that are always off."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from follower.practice.report import Intonation, PlayedNote, Tendency

# Just and Pythagorean thirds are up to 16 cents from the tempered ones, and good players use both.
_OUT_OF_TUNE = 25.0
_ALWAYS_OFF, _ALWAYS_SHARE, _ALWAYS_TIMES = 12.0, 0.85, 4  # median cents, share on that side, and notes
_AUDIBLE = 5.0  # cents
_LEAST_NOTES, _FEWEST = 8, 3  # for a tendency or a drift, and for anything at all
_DRIFT, _DRIFT_ERRORS = 10.0, 3.5  # cents, and standard errors


def is_in_tune(cents: float, width: float | None) -> bool:
    """A wide vibrato widens what is heard as in tune."""
    return abs(cents) < _OUT_OF_TUNE + (width or 0) / 5


def intonation_of(part: int, notes: Sequence[PlayedNote], long_notes: int) -> Intonation | None:
    """`notes` are the part's surely measured ones; `long_notes` of them were long enough for a vibrato."""
    if len(notes) < _FEWEST:
        return None
    vibratos = np.array([(n.vibrato_rate, n.vibrato_width) for n in notes if n.vibrato_rate], float)
    share = len(vibratos) / max(long_notes, 1)
    rate, width = np.median(vibratos, axis=0).round(1).tolist() if len(vibratos) >= _FEWEST else (None, None)
    error = float(np.median(np.abs(np.array([note.cents for note in notes], float))))
    return Intonation(part, round(error, 1), _drift(notes), rate, width, round(share, 2))


def tendencies_of(notes: Sequence[PlayedNote]) -> list[Tendency]:
    """Of one part's surely measured notes, the worst first. They are off beside its other notes too."""
    if len(notes) < _LEAST_NOTES:
        return []
    usual = float(np.median(np.array([note.cents for note in notes], float)))
    by_pitch = defaultdict(list)
    for note in notes:
        by_pitch[note.pitch].append(note.cents)
    found = []
    for pitch, values in by_pitch.items():
        cents = np.array(values, float)
        middle = float(np.median(cents))
        side = np.sign(middle)
        is_off = min(abs(middle), side * (middle - usual)) >= _ALWAYS_OFF
        if len(cents) >= _ALWAYS_TIMES and is_off and np.mean(side * cents > _AUDIBLE) >= _ALWAYS_SHARE:
            found.append(Tendency(notes[0].part, pitch, round(middle, 1), len(cents)))
    return sorted(found, key=lambda tendency: -abs(tendency.cents))


def _drift(notes: Sequence[PlayedNote]) -> float | None:
    """The slope of cents over time within each pitch, so that a sharp register late on is no drift."""
    times, cents, pitches = np.array([(note.time, note.cents, note.pitch) for note in notes], float).T
    span = times[-1] - times[0]
    groups = np.unique(pitches, return_inverse=True)[1]
    times, cents = (v - (np.bincount(groups, v) / np.bincount(groups))[groups] for v in (times, cents))
    freedom, spread = len(notes) - groups.max() - 2, times @ times
    if freedom < _LEAST_NOTES or not spread:
        return None
    slope = times @ cents / spread
    error = np.sqrt(((cents - slope * times) ** 2).sum() / freedom / spread)
    is_sure = abs(slope) > _DRIFT_ERRORS * error and abs(slope * span) >= _DRIFT
    return round(float(slope * span), 1) if is_sure else None
