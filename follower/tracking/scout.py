"""Looks through the whole score, at each attack, for other places where the player might be."""

import math
from typing import NamedTuple

import numpy as np

from follower.compiled import kernel
from follower.score.chords import DOOR, Chords
from follower.states import ATTACK_AGE, MOST_SHIFT, STATE, Judge, States
from follower.tuned import Tuned

_OFFERS = 24  # far places per attack
_AHEAD, _BEHIND = 12, 4  # chords that count as a short skip, and as a stumble
_REST = 6  # frames between two looks, at least
_RESTLESS = 40  # frames of sound after which it looks even without an attack
_VARIANCE = 0.05  # of the pace at a new place
_NEAR_SECONDS = 20.0
# How much likelier than any other chord a player is to go to these.
_BAR_START, _SECTION_START, _PLAYED, _NEARBY = 3.0, 12.0, 2.0, 4.0


class Home(NamedTuple):
    """Where the player is believed to be."""

    chord: int
    ahead: list[int]  # the chords that are likely to follow
    shift: int
    pace: float
    settled: bool  # the shift is beyond doubt
    jump: float  # the log chance that the player has just gone somewhere else
    adrift: float  # seconds since the place was last sure, if it is in doubt


@kernel
def _rank(states: States, runs: np.ndarray, priors: np.ndarray, ranks: np.ndarray) -> None:
    """Rank each chord by how well the chords that lead to it match the last few attacks."""
    best = -math.inf
    for state in states:
        best = max(best, state.fit)
    for chord in range(len(states) - 1, 0, -1):
        before = max(runs[chord - 1], runs[max(chord - 2, 0)] - 2, runs[chord] - 3, -12.0)
        runs[chord] = 6 * (states[chord].fit - best) + 0.8 * before
        ranks[chord] = runs[chord] + priors[chord]
    ranks[DOOR] = -math.inf


@kernel
def _priors(chords: np.ndarray, appeal: np.ndarray, played: np.ndarray, home: int, out: np.ndarray) -> None:
    total = 0.0
    for index in range(len(chords)):
        distance = (chords[index].seconds - chords[home].seconds) / _NEAR_SECONDS
        out[index] = (
            appeal[index] * (_PLAYED if played[index] else 1) * (1 + _NEARBY / (1 + distance * distance))
        )
        total += out[index]
    for index in range(len(chords)):
        out[index] = math.log(out[index] / total)


def _appeal(chords: Chords) -> np.ndarray:
    """Players start again at bar lines, and above all where a section starts."""
    score, quarters = chords.score, chords.table["quarter"][1:]
    appeal = np.ones(len(chords) + 1)
    appeal[1 + np.searchsorted(quarters, [bar.quarter - 1e-6 for bar in score.bars])] = _BAR_START
    starts = [0.0, *(mark.quarter for mark in score.marks), *(span.end for span in score.fermatas)]
    starts += [quarter for repeat in score.repeats for quarter in (repeat.start, repeat.end)]
    appeal[1 + np.searchsorted(quarters, np.array(starts) - 1e-6)] = _SECTION_START
    return appeal[:-1]


class Scout:
    """In a `concert` it offers only places ahead that the player can have reached."""

    def __init__(self, chords: Chords, tuned: Tuned, *, concert: bool, may_shift: bool) -> None:
        self.played = np.zeros(len(chords), bool)
        self._chords, self._tuned, self._concert, self._may_shift = chords, tuned, concert, may_shift
        self._appeal, self._priors = _appeal(chords), np.zeros(len(chords))
        self._everywhere = np.zeros(len(chords), STATE)
        self._everywhere["chord"], self._everywhere["age"] = np.arange(len(chords)), ATTACK_AGE
        self._everywhere["variance"] = _VARIANCE
        self._runs = np.full((2 * MOST_SHIFT + 1, len(chords)), -12.0)
        self._ranks = np.zeros(len(chords))
        self._attack, self._since = 0.0, 0

    def is_due(self, judge: Judge) -> bool:
        """Call once a frame: has an attack just peaked?"""
        peaked = judge.attack <= self._attack and self._attack > 0.15
        self._attack, self._since = judge.attack, self._since + 1
        if (peaked and self._since >= _REST) or (self._since > _RESTLESS and judge.sound > 0.7):
            self._since = 0
            return True
        return False

    def look(self, judge: Judge, home: Home, fit: float) -> States:
        """Places to offer to the tracker, whose belief got the log likelihood `fit` from this frame."""
        tuned, everywhere = self._tuned, self._everywhere
        others = [s for s in (home.shift - 1, home.shift + 1) if self._may_shift and abs(s) <= MOST_SHIFT]
        found = [self._nearby(home, others)]
        judge.score(found[0])
        if not self._concert or home.adrift:
            _priors(self._chords.table, self._appeal, self.played, home.chord, self._priors)
            if self._concert:
                ahead = self._chords.table["seconds"] - self._chords.table["seconds"][home.chord]
                self._priors[(ahead < 0) | (ahead > 2 * home.adrift * math.exp(-home.pace))] = -np.inf
            everywhere["pace"] = home.pace
            for shift in (home.shift, *(() if home.settled else others)):
                everywhere["shift"] = shift
                judge.score(everywhere)
                _rank(everywhere, self._runs[shift + MOST_SHIFT], self._priors, self._ranks)
                count = min(_OFFERS, len(everywhere) - 1)
                best = np.argpartition(self._ranks, -count)[-count:]
                found.append(everywhere[best])
                found[-1]["weight"] = self._priors[best] + home.jump + tuned.shifted * (shift != home.shift)
        offers = np.concatenate(found, dtype=STATE, casting="no")
        offers["weight"] = np.minimum(offers["weight"] + tuned.hindsight * (offers["fit"] - fit), -1)
        return offers[(offers["fit"] > 0) & (offers["weight"] > -np.inf) & (offers["chord"] != DOOR)]

    def _nearby(self, home: Home, other_shifts: list[int]) -> States:
        tuned, chord = self._tuned, home.chord
        behind = 0 if self._concert else _BEHIND
        rows = [(c, home.shift, tuned.stumble) for c in range(max(chord - behind, 1), chord + 1)]
        for step, ahead in enumerate(home.ahead[:_AHEAD]):
            rows.append((ahead, home.shift, tuned.catch_up - 0.2 * step))
        rows += [(c, shift, tuned.reshift) for c in (chord, *home.ahead[:2]) for shift in other_shifts]
        states = np.zeros(len(rows), STATE)
        states["chord"], states["shift"], states["weight"] = zip(*rows, strict=True) if rows else ((), (), ())
        states["age"], states["pace"], states["variance"] = ATTACK_AGE, home.pace, _VARIANCE
        return states
