"""How far an alignment is from the truth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# One row for each note or chord. The pitch is -1 where it is not known.
ONSET = np.dtype([("seconds", "f8"), ("quarter", "f8"), ("pitch", "i8")])

_SAME_PLACE = 0.01  # quarters: readers of scores round differently
_ALIGNED, _MISALIGNED = 0.25, 0.3  # seconds
_SAME_CHORD = 1.0  # seconds between the notes of one chord, at most; a longer gap is another time through
_FARTHEST = 5.0  # seconds beyond which a note that is played twice is not paired


@dataclass(frozen=True)
class Metrics:
    """Rates are per cent and errors milliseconds. A figure is None where there is nothing to take it over."""

    notes: int
    missing: int  # notes of the truth that the result lacks: they count against both rates
    chords: int
    align_rate: float  # notes within 250 ms (Duan and Pardo 2011)
    misalignment_rate: float  # chords 300 ms or more off (Hoyes 2013)
    mean_error_ms: float | None  # absolute, of the notes that are not missing
    median_error_ms: float | None
    imprecision_ms: float | None  # mean absolute error of the chords that are not misaligned
    dispersion_ms: float | None  # standard deviation of their signed errors


def measure(result: np.ndarray, truth: np.ndarray) -> Metrics:
    """Both are arrays of ONSET."""
    notes, chords = errors(result, truth), errors(chords_of(result), chords_of(truth))
    found, close = np.abs(notes[~np.isnan(notes)]), chords[np.abs(chords) < _MISALIGNED]
    return Metrics(
        len(notes),
        len(notes) - len(found),
        len(chords),
        100 * float(np.mean(np.abs(notes) < _ALIGNED)),
        100 * (1 - len(close) / len(chords)),
        1000 * float(found.mean()) if len(found) else None,
        1000 * float(np.median(found)) if len(found) else None,
        1000 * float(np.abs(close).mean()) if len(close) else None,
        1000 * float(close.std()) if len(close) else None,
    )


def errors(result: np.ndarray, truth: np.ndarray) -> NDArray[np.float64]:
    """Seconds by which the result is late for each row of the truth; NaN where it has no such note.

    Notes are paired by place and pitch. If either side lacks pitches, a chord's time is its first note's.
    Where a place is played several times, the nearest in time is taken.
    """
    by_pitch = (result["pitch"] >= 0).all() and (truth["pitch"] >= 0).all()
    result = np.sort(result if by_pitch else chords_of(result), order="quarter")
    late, true_places = np.full(len(truth), np.nan), np.sort(chords_of(truth)["quarter"])
    slack = np.array([[-_SAME_PLACE], [_SAME_PLACE]]) + truth["quarter"]
    times_through = np.diff(np.searchsorted(true_places, slack), axis=0)[0]
    for index, (first, last) in enumerate(np.searchsorted(result["quarter"], slack).T):
        near, true = result[first:last], truth[index]
        gaps = (near[near["pitch"] == true["pitch"]] if by_pitch else near)["seconds"] - true["seconds"]
        if len(gaps) and (np.abs(gaps).min() < _FARTHEST or times_through[index] <= len(gaps)):
            late[index] = round(gaps[np.abs(gaps).argmin()], 9)
    return late


def chords_of(onsets: np.ndarray) -> np.ndarray:
    """The first onset of each place, each time that it is played."""
    chords = np.sort(onsets, order=("quarter", "seconds"))
    places = np.cumsum(np.diff(chords["quarter"], prepend=-np.inf) > 1e-3)
    order = np.lexsort((chords["seconds"], places))
    chords, places = chords[order], places[order]
    chords = chords[(np.diff(places, prepend=0) > 0) | (np.diff(chords["seconds"], prepend=0) > _SAME_CHORD)]
    chords["pitch"] = -1
    return chords
