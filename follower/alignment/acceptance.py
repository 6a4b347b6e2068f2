"""Whether runs are a performance of the score, or only the best that could be made of other sounds.

Any piece in the same style shares a few notes in a row with the score, and the path finds them. So a run
counts only for what it has beyond such luck. The benchmark `wrong_piece` measures the margin.
"""

from typing import NamedTuple

import numpy as np

from follower.alignment.activations import STRENGTH
from follower.alignment.onset_likelihoods import Doubles, OnsetModel
from follower.alignment.runs import Run
from follower.hearing.spectrum import LOWEST_PITCH
from follower.score.chords import DOOR

LEAST_MATCH, GOOD_MATCH = 0.25, 0.4  # match below which a take is refused, and below which it gets a warning

# Evidence is counted in notes of a melody that are heard in their place.
_UNHEARD, _UNWRITTEN = 1.5, 0.25  # against: a note that is not heard, and an attack that is not written
_LUCK = 5.0  # what a run gains by choosing where in the score to begin
_OPENING_LUCK = 1.5  # the same for a take that begins where the score does
_PROOF = 60.0  # in one run, after which the rest of the take may be anything

_NEAR = 10  # frames between an attack and the chord that accounts for it
_HEARD = 0.08  # strength of a written attack; in a thick texture weaker ones are found anywhere
_CLEAR = 0.15  # strength of the attacks that must be accounted for
_FITTING = 0.2  # share of a run's attacks that are written, times that of its notes that are heard
_FEWEST = 3  # chords of a run


class _Tally(NamedTuple):
    """For each visit of a run."""

    notes: Doubles  # that should begin
    heard: Doubles  # those that do
    written: Doubles  # attacks up to the next visit that the score accounts for
    unwritten: Doubles

    def evidence(self) -> float:
        """Of the best stretch, so that a blurred passage takes nothing from a clear one."""
        chords = (self.heard - _UNHEARD * (self.notes - self.heard)) / np.sqrt(self.notes.clip(1))
        totals = np.r_[0, np.cumsum(chords - _UNWRITTEN * self.unwritten)]
        return float((totals - np.minimum.accumulate(totals)).max())

    def fit(self) -> float:
        notes, heard, written, unwritten = (counts.sum() for counts in self)
        return heard / max(notes, 1) * written / max(written + unwritten, 1)


def matching_runs(runs: list[Run], model: OnsetModel) -> tuple[list[Run], float]:
    """The runs that fit what was heard, and their match: about 1 for this piece, and 0 for another."""
    attacks, count = _clearest(model.heard.onsets()), len(model.chords) - 1
    kept: list[Run] = []
    gains = []
    for run in runs:
        tally = _tally(run, attacks, model)
        is_opening = not kept and run["chord"][0] == model.chords.edges_of(DOOR)["target"][0]
        evidence = tally.evidence()
        if len(run) >= min(_FEWEST, count) and (
            tally.fit() > _FITTING or evidence > LEAST_MATCH * max(len(run), _PROOF)
        ):
            kept.append(run)
            luck = min(_OPENING_LUCK if is_opening else _LUCK, count / 4)  # a short score has few places
            gains.append(max(evidence - luck, 0))
    return kept, max(sum(gains) / max(len(attacks), 1), max(gains, default=0) / _PROOF)


def _clearest(onsets: np.ndarray) -> np.ndarray:
    """Of attacks that come together only the strongest counts: the others may be its partials."""
    onsets = onsets[onsets["strength"] > _CLEAR]
    lows, highs = np.searchsorted(onsets["frame"], onsets["frame"] + np.array([[-6], [7]]))
    strengths = onsets["strength"].tolist()
    tops = [own >= max(strengths[low:high]) for own, low, high in zip(strengths, lows, highs, strict=True)]
    return onsets[np.array(tops, bool)]


def _tally(run: Run, attacks: np.ndarray, model: OnsetModel) -> _Tally:
    frames, held = run["frame"], model.held(run)
    inside = attacks[slice(*np.searchsorted(attacks["frame"], (frames[0] - _NEAR, frames[-1] + _NEAR)))]
    after, columns = np.searchsorted(frames, inside["frame"]), inside["pitch"] - LOWEST_PITCH
    written = np.zeros(len(inside), bool)
    for step in (-2, -1, 0, 1):
        visit = (after + step).clip(0, len(run) - 1)
        written |= (held[visit, columns] == 2) & (abs(frames[visit] - inside["frame"]) <= _NEAR)
    # Ornaments and held notes may be heard to begin again at any time, and in a stop there may be talk.
    before = (after - 1).clip(0)
    notes = model.chords.notes
    decorated = np.array(
        [any(n.ornament or n.grace or n.spread or n.restruck for n in notes[c]) for c in run["chord"]]
    )
    excused = (held[before, columns] > 0) | decorated[before]
    excused |= inside["frame"] - frames[before] > 100 + 2 * np.roll(run["written"], -1)[before]
    visits, columns = np.nonzero(held == 2)
    near = (frames[visits].round().astype(int) + np.arange(-4, 5, 2)[:, None]).clip(0, len(model.heard) - 1)
    heard = STRENGTH[model.heard.attacks[near, columns].max(axis=0)] > _HEARD
    counted = visits, visits[heard], before[written], before[~written & ~excused]
    return _Tally(*(np.bincount(owners, minlength=len(run)).astype(float) for owners in counted))
