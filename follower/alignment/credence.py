"""Whether runs are a performance of the score, or only the best that could be made of other sounds.

A run must account for the attacks that are heard, and its own notes must be heard. The product of the two
shares is over 0.4 in a cathedral or with a wrong note in every bar, and under 0.25 for another piece in the
same key and style.
"""

import numpy as np

from follower.alignment.course import Run
from follower.alignment.fits import Doubles, Fits
from follower.alignment.heard import STRENGTH
from follower.alignment.slips import HEARD
from follower.hearing.spectrum import LOWEST_PITCH

_NEAR = 10  # frames between an attack and the chord that accounts for it
_CLEAR = 0.15  # strength of the attacks that count
_RUN, _TAKE = 0.2, 0.3  # the product that a run needs, and all runs together
_LUCKY = 2  # attacks that a run accounts for because its start was chosen freely
_ENOUGH = 16  # attacks accounted for, after which the rest of the take may be anything
_FEWEST = 3  # chords


def credible(runs: list[Run], fits: Fits) -> list[Run]:
    """The runs that are; none if the take is not of this score."""
    attacks, chords = _clearest(fits.heard.onsets()), len(fits.chords) - 1
    counts = np.array([_counts(run, attacks, fits) for run in runs]).reshape(-1, 4)
    kept = (
        (_product(counts.T) > _RUN) & [len(run) >= min(_FEWEST, chords) for run in runs]
        if runs
        else np.zeros(0, bool)
    )
    total = counts[kept].sum(axis=0) - (_LUCKY * max(kept.sum() - 1, 0), 0, 0, 0)
    enough = total[0] >= min(_ENOUGH, 0.4 * len(attacks), 0.6 * chords)
    return (
        [run for run, keep in zip(runs, kept, strict=True) if keep]
        if enough and _product(total) > _TAKE
        else []
    )


def _product(counts: Doubles) -> Doubles:
    return counts[0] / np.maximum(counts[1], 1e-9) * counts[2] / np.maximum(counts[3], 1)


def _clearest(onsets: np.ndarray) -> np.ndarray:
    """Of attacks that come together only the strongest counts: the others may be its partials."""
    onsets = onsets[onsets["strength"] > _CLEAR]
    lows, highs = np.searchsorted(onsets["frame"], onsets["frame"] + np.array([[-6], [7]]))
    strengths = onsets["strength"].tolist()
    tops = [own >= max(strengths[low:high]) for own, low, high in zip(strengths, lows, highs, strict=True)]
    return onsets[np.array(tops, bool)]


def _counts(run: Run, attacks: np.ndarray, fits: Fits) -> tuple[float, float, int, int]:
    """The attacks accounted for, all attacks in the run's time, its notes that are heard, and all."""
    frames, held = run["frame"], fits.held(run)
    inside = attacks[slice(*np.searchsorted(attacks["frame"], (frames[0] - _NEAR, frames[-1] + _NEAR)))]
    after, columns = np.searchsorted(frames, inside["frame"]), inside["pitch"] - LOWEST_PITCH
    known = np.zeros(len(inside), bool)
    for step in (-2, -1, 0, 1):
        visit = (after + step).clip(0, len(run) - 1)
        known |= (held[visit, columns] == 2) & (abs(frames[visit] - inside["frame"]) <= _NEAR)
    # Ornaments and held notes may be heard to begin again at any time, and in a stop there may be talk.
    before = (after - 1).clip(0)
    notes = fits.chords.notes
    decorated = np.array(
        [any(n.ornament or n.grace or n.spread or n.restruck for n in notes[c]) for c in run["chord"]]
    )
    excused = (held[before, columns] > 0) | decorated[before]
    excused |= inside["frame"] - frames[before] > 100 + 2 * np.roll(run["written"], -1)[before]
    visits, columns = np.nonzero(held == 2)
    near = (frames[visits].round().astype(int) + np.arange(-4, 5, 2)[:, None]).clip(0, len(fits.heard) - 1)
    strengths = STRENGTH[fits.heard.attacks[near, columns].max(axis=0)]
    return known.sum(), (known | ~excused).sum(), (strengths > HEARD).sum(), len(strengths)
