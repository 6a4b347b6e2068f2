"""Looks through the whole score, at each attack, for other places where the player might be."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from follower.compiled import bare_kernel
from follower.elementary import log
from follower.score.chords import DOOR, IMPROVISED, Chords
from follower.states import ATTACK_AGE, MOST_SHIFT, STATE, Judge, States
from follower.tuned import Tuned

_OFFERS = 24  # places per attack
_SHORT_SKIP = 3.0  # seconds of music
_STUMBLE = 1.5  # seconds of music that a player may go back in a concert
_REST = 6  # frames between two looks, at least
_RESTLESS = 40  # frames of sound after which it looks even without an attack
_VARIANCE = 0.05  # of the pace at a new place
_TRUST = 0.3  # weight of the prior in a rank: at full weight the near places would take every offer
_WORST_RUN = -12.0  # a chord may always begin a new run
HASTE = 1.3  # how much faster than before an unheard player may have gone
_NEAR_SECONDS = 30.0  # a place this far off is a quarter as likely as one close by
# How much likelier than any other chord a player is to go to these.
_BAR_START, _SECTION_START, _PLAYED = 3.0, 12.0, 2.0


class Home(NamedTuple):
    """Where the player is believed to be."""

    chord: int
    ahead: list[int]  # the next few chords, which may lie past a repeat sign
    shift: int
    pace: float
    settled: bool  # the shift is beyond doubt
    jumps: tuple[float, float]  # the log chance that the player has just gone somewhere far, and near
    here: float  # the log chance that `chord` is about right
    sure_chord: int  # the last one that was sure
    adrift: float  # seconds for which the player may have played since then


@bare_kernel
def _rank(fits: np.ndarray, runs: np.ndarray, priors: np.ndarray, ranks: np.ndarray) -> None:
    """Rank each chord by how well the chords that lead to it match the last few attacks."""
    best = fits[0]
    for fit in fits:
        if fit > best:
            best = fit
    ranks[1] = max(runs[0], runs[1] - 3, _WORST_RUN)
    for before in range(len(fits) - 2):
        ranks[before + 2] = max(runs[before + 1], runs[before] - 2, runs[before + 2] - 3, _WORST_RUN)
    for chord in range(1, len(fits)):
        runs[chord] = 10 * (fits[chord] - best) + 0.8 * ranks[chord]
        ranks[chord] = runs[chord] + _TRUST * priors[chord]


@bare_kernel
def _choose(ranks: np.ndarray, best: np.ndarray) -> None:
    """Fill `best` with the chords of the highest ranks, and with DOOR if there are too few."""
    best[:] = DOOR
    ranks[DOOR] = least = -math.inf
    for chord in range(1, len(ranks)):
        if ranks[chord] > least:
            place = len(best) - 1
            while place and ranks[best[place - 1]] < ranks[chord]:
                best[place], place = best[place - 1], place - 1
            best[place] = chord
            least = ranks[best[-1]]


@bare_kernel
def _propose(
    chords: np.ndarray, priors: np.ndarray, shift: int, pace: float, cost: float, offers: States, count: int
) -> int:
    """Append these chords to the first `count` offers, and return the new count."""
    for index, chord in enumerate(chords):
        offer = offers[count + index]
        offer.chord, offer.shift, offer.pace, offer.weight = chord, shift, pace, priors[chord] + cost
        offer.age, offer.variance = ATTACK_AGE, _VARIANCE
    return count + len(chords)


@bare_kernel
def _priors(
    seconds: np.ndarray, appeal: np.ndarray, home: Any, jumps: Any, constants: np.ndarray, out: np.ndarray
) -> None:
    """The log chance of being at each chord after all: by a jump, or by a slip of the player or the follower.

    `home` is the written seconds of the reported place, and the first and last that the player can have
    reached since it was sure; then written over played time, and `Home.here`. `jumps` is `Home.jumps`.
    """
    tuned, total, (here, first, last, speed, near), (jump, hop) = constants[0], 0.0, home, jumps
    for index in range(len(out)):
        out[index] = appeal[index] * (0.01 + 1 / (1 + abs(seconds[index] - first) / _NEAR_SECONDS) ** 2)
        total += out[index]
    for index in range(len(out)):
        beyond = max(first - seconds[index], seconds[index] - last, 0)
        distance = min(beyond, abs(seconds[index] - here)) / speed
        slip = (
            (tuned.catch_up if seconds[index] > min(first, here) else tuned.stumble)
            - tuned.distant * distance
            + near
        )
        share = log(np.float32(out[index] / total))
        out[index] = max(hop + share, slip) if distance < _SHORT_SKIP else jump + share


@bare_kernel
def _sift(offers: States, fit: float, hindsight: float) -> int:
    """Credit the offers with the frames they missed, move those worth a try to the front, and count them."""
    count = 0
    for state in offers:
        state.weight = min(state.weight + hindsight * (state.fit - fit), -1)
        if state.fit > 0 and state.weight > -math.inf and state.chord != DOOR:
            offers[count] = state
            count += 1
    return count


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
    """In a `concert` it offers only places near those that the player can have reached."""

    def __init__(self, chords: Chords, tuned: Tuned, *, concert: bool, may_shift: bool) -> None:
        self._seconds, self._constants = chords.table["seconds"].copy(), tuned.record()
        self._chords, self._tuned, self._concert, self._may_shift = chords, tuned, concert, may_shift
        self.priors = np.zeros(len(chords))  # the log chance of having gone to each chord, at the last look
        self._unplayed = _appeal(chords)
        self._appeal = self._unplayed.copy()
        self._runs = np.full((2 * MOST_SHIFT + 1, len(chords)), _WORST_RUN)
        self._fits, self._ranks = np.zeros(len(chords), np.float32), np.zeros(len(chords))
        self._offers, self._certain = np.zeros(len(self._runs) * _OFFERS, STATE), np.zeros(len(chords))
        self._attack, self._since = 0.0, 0

    def played(self, chord: int) -> None:
        self._appeal[chord] = _PLAYED * self._unplayed[chord]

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
        tuned, offers, priors, count = self._tuned, self._offers, self.priors, 0
        self._weigh_places(home)
        shifts = {home.shift - 1, home.shift + 1, *(() if home.settled else (-1, 0, 1))} - {home.shift}
        others = [shift for shift in sorted(shifts) if self._may_shift and abs(shift) <= MOST_SHIFT]
        for shift in (home.shift, *others):
            is_other = shift != home.shift
            if is_other and home.settled:
                chords, chances, cost = np.array([home.chord, *home.ahead]), self._certain, tuned.reshift
            else:
                self._scan(judge, shift, home.pace)
                _rank(self._fits, self._runs[shift + MOST_SHIFT], priors, self._ranks)
                _choose(self._ranks, chords := np.empty(_OFFERS // 3 if is_other else _OFFERS, np.int64))
                chances, cost = priors, tuned.shifted * is_other * max(abs(shift), 1)
            count = _propose(chords, chances, shift, home.pace, cost, offers, count)
        judge.score(offers[:count])
        return offers[: _sift(offers[:count], fit, tuned.hindsight)]

    def _weigh_places(self, home: Home) -> None:
        tuned, priors, free = self._tuned, self.priors, self._chords.table["free"].item(home.chord)
        seconds, speed = self._chords.seconds, math.exp(-home.pace)
        here, sure = seconds[home.chord], seconds[home.sure_chord]
        reach = here, sure, sure + HASTE * home.adrift * speed, speed, home.here
        jumps = (-math.inf, -math.inf) if self._concert or free else home.jumps
        _priors(self._seconds, self._appeal, reach, jumps, self._constants, priors)
        if self._concert:
            priors[self._seconds < min(sure, here) - _STUMBLE * speed] = -np.inf
        if free == IMPROVISED:
            priors[:] = -np.inf  # a cadenza quotes the piece
        for chord in home.ahead:
            priors[chord] = max(priors.item(chord), tuned.catch_up - tuned.distant + home.here)

    def _scan(self, judge: Judge, shift: int, pace: float) -> None:
        """Find each chord's fit at ATTACK_AGE. A judge may have a quick way of its own: `scan`."""
        if hasattr(judge, "scan"):
            judge.scan(shift, pace, self._fits)
            return
        states = self._everywhere
        states["shift"], states["pace"] = shift, pace
        judge.score(states)
        self._fits[:] = states["fit"]

    @cached_property
    def _everywhere(self) -> States:
        states = np.zeros(len(self._fits), STATE)
        states["chord"], states["age"], states["variance"] = np.arange(len(states)), ATTACK_AGE, _VARIANCE
        return states
