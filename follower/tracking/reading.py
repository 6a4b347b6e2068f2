"""From a belief over many states to the one chord that is reported. Believing is quick; reporting waits."""

import math
from collections.abc import Callable
from enum import Enum
from typing import Any

import numpy as np

from follower.compiled import kernel
from follower.score.chords import DOOR, Chords
from follower.score.ways import Way
from follower.states import FRAME_SECONDS, GHOST, PAUSED, States
from follower.tracking.passes import Passes
from follower.tuned import Tuned

# The report moves without waiting among the chords that are near it: at least and at most so many.
_FEWEST, _MOST = 3, 16
_FAR = 1000  # in place of a number of steps
_GONE = 8.0  # log odds of being elsewhere above which the near states are not worth following
_NOWHERE = -30.0  # log odds
_OVERDUE = 0.12  # seconds
_HEARD_AFTER = 0.03  # seconds from an onset to the first sign of it

_SURVEY = np.dtype(
    [
        ("chord", "i8"),  # the near chord that the belief has reached
        ("close", "f8"),  # belief within a beat or a chord of it
        ("paused", "f8"),  # share of its belief that the player has stopped
        ("ghost", "f8"),  # that something else is being played
        ("pace", "f8"),
        ("age", "i8"),
        ("shift", "i8"),
        ("far_chord", "i8"),  # the best one elsewhere
        ("far", "f8"),  # belief around that one
        ("away", "f8"),  # log odds of being anywhere but near
    ]
)


class Move(Enum):
    NONE = 0
    ON = 1  # to a near chord, or to another branch of the last fork
    AWAY = 2


@kernel
def _survey(
    states: States, steps: np.ndarray, chords: np.ndarray, beat: float, quantiles: Any, out: np.ndarray
) -> None:
    """`steps[c]` is how many chords `c` lies after the reported one.

    A chord is reached when the `plain` quantile of the belief is there, or the lower `hinted` one if the
    newest frame speaks for the next chord.
    """
    plain, hinted, hint = quantiles
    survey, masses = out[0], np.exp(states["weight"])
    by_step, fits, far_mass = np.zeros(2 * _MOST + 1), np.zeros(2 * _MOST + 1), 0.0
    survey.chord = survey.far_chord = -1
    for state, mass in zip(states, masses):  # noqa: B905
        if steps[state.chord] != _FAR:
            by_step[steps[state.chord] + _MOST] += mass
            fits[steps[state.chord] + _MOST] += mass * state.fit
        elif mass > far_mass:
            survey.far_chord, far_mass = state.chord, mass
    fits /= by_step + 1e-300
    quantile = hinted if fits[_MOST + 1] > fits[_MOST] + hint else plain
    reached, ahead, top, needed = _MOST, by_step[-1], 0.0, quantile * by_step.sum()
    while ahead < needed and reached > -_MOST:
        reached -= 1
        ahead += by_step[reached + _MOST]
    for state, mass in zip(states, masses):  # noqa: B905
        if steps[state.chord] == reached and mass > top:
            survey.chord, survey.age, survey.shift, top = state.chord, state.age, state.shift, mass
    survey.away = math.log((masses.sum() - by_step.sum() + 1e-12) / (by_step.sum() + 1e-12))
    here = pace = paused = ghost = survey.close = survey.far = 0.0
    for state, mass in zip(states, masses):  # noqa: B905
        if steps[state.chord] == _FAR:
            survey.far += mass * (abs(state.chord - survey.far_chord) <= _FEWEST)
        elif survey.chord >= 0:
            distance = abs(chords[state.chord].quarter - chords[survey.chord].quarter)
            survey.close += mass * (distance <= beat or abs(steps[state.chord] - reached) <= 1)
        if state.chord == survey.chord:
            here, pace = here + mass, pace + mass * state.pace
            paused, ghost = paused + mass * (state.kind == PAUSED), ghost + mass * (state.kind == GHOST)
    if here:
        survey.pace, survey.paused, survey.ghost = pace / here, paused / here, ghost / here


class Reading:
    """`chord` is the reported chord. The other fields describe the belief in it, as `_SURVEY` says."""

    def __init__(self, chords: Chords, passes: Passes, tuned: Tuned) -> None:
        self.chord, self.age, self.shift = DOOR, 0, 0
        self.pace, self.close, self.paused, self.ghost = 0.0, 1.0, 1.0, 0.0
        self.away = _NOWHERE
        self.has_retreated = False  # the last move went back
        self.is_alone = False  # the music around here is a single line
        self.slipped = 0.0  # the log of how much the near chords' share of the belief fell in the last frame
        self.passed: list[int] = []  # the chords that the last move went through, itself included
        self._chords, self._passes, self._tuned = chords, passes, tuned
        self._quarters, self._seconds = chords.table["quarter"], chords.table["seconds"]
        self._steps, self._out = np.full(len(chords), _FAR), np.zeros(1, _SURVEY)
        self._near: dict[int, tuple[int, Way] | None] = {}  # chord: how the reported one leads to it
        self._beat, self._quantile, self._hinted, self._behind = 1.0, 0.5, 0.5, 0.0
        self._length = self._eagerness = 0.0
        self.settle(DOOR)

    @property
    def late(self) -> float:
        """Seconds since the next chord was due."""
        return self.age * FRAME_SECONDS - self._length * math.exp(self.pace)

    def reached(self, states: States) -> float:
        """The share of the belief around the reported chord that is at it or past it."""
        steps, masses = self._steps[states["chord"]], np.exp(states["weight"]) + 1e-30
        return 1 - float(masses @ (steps < 0) / (masses @ (steps != _FAR) + 1e-30))

    def is_far(self, states: States, reach: float) -> np.ndarray:
        """Which states are neither near, nor up to `reach` seconds of music ahead."""
        chords = states["chord"]
        ahead = (self._seconds[chords] - self._seconds[self.chord]) * math.exp(self.pace)
        return (self._steps[chords] == _FAR) & ((ahead < 0) | (ahead > reach))

    def update(self, states: States, leaves_for: Callable[[int, float], bool]) -> Move:
        """`leaves_for` is told the best chord elsewhere and the belief around it, and says whether to go."""
        before = self.away
        chord, far_chord, far = self._read(states)
        self.slipped = min(math.log((1 + math.exp(before)) / (1 + math.exp(self.away))), 0)
        if leaves_for(far_chord, far):
            move = Move.ON if self._passes.regret(far_chord) else Move.AWAY
            self.passed, self.has_retreated = [far_chord], False
            self.settle(far_chord)
            self._read(states)
            return move
        step = self._steps[chord] if chord >= 0 else 0
        self._behind = self._behind - step * FRAME_SECONDS if step < 0 and chord != DOOR else 0
        if self.away > _GONE or (step <= 0 and self._behind < self._tuned.retreat):
            return Move.NONE
        if step == 1 and self._may_be_extra():
            return Move.NONE
        self.passed, self.has_retreated = [chord], step < 0
        ways: list[tuple[int, Way]] = []
        while came := self._near[self.passed[0]]:
            ways.insert(0, came)
            self.passed.insert(0, came[0])
        del self.passed[: len(self.passed) > 1]
        for origin, way in ways:
            self._passes.follow(origin, way)
        self.settle(chord)
        self._read(states)
        return Move.ON

    def settle(self, chord: int) -> None:
        """Report this chord from now on."""
        self.chord, self.age, self._behind = chord, 0, 0
        self.away = _NOWHERE
        self._steps[list(self._near)] = _FAR
        self._near, self._steps[chord] = {chord: None}, 0
        reach = self._tuned.near * math.exp(-self.pace)
        frontier = [(chord, 0.0)]
        for step in range(1, _MOST + 1):
            onward = []
            for origin, seconds in frontier:
                for way in self._chords.ways[origin] if step <= _FEWEST or seconds < reach else ():
                    if way.target >= 0 and way.target not in self._near:
                        self._near[way.target], self._steps[way.target] = (origin, way), step
                        onward.append(
                            (way.target, seconds + abs(self._seconds[way.target] - self._seconds[origin]))
                        )
            frontier = onward
        for earlier in range(chord - 1, max(chord - _MOST, -1), -1):
            if earlier in self._near or (
                chord - earlier > 2 and self._seconds[chord] - self._seconds[earlier] > reach
            ):
                break
            self._near[earlier], self._steps[earlier] = None, earlier - chord
        for origin in self._chords.leading_to(chord):
            if origin not in self._near:
                self._near[origin], self._steps[origin] = None, -1
        self._beat = self._chords.beat_at(chord)
        table, tuned = self._chords.table, self._tuned
        # A single line is heard clearly, often before its tone has formed; a note in a crowd is heard late.
        is_single = bool(table["written"][chord : chord + 2].max() == 1)
        self._quantile = tuned.lone_quantile if is_single else tuned.quantile
        self._hinted = tuned.lone_hinted if is_single else tuned.hinted
        self.is_alone = is_single and bool(table["written"][max(chord - _MOST, 0) : chord + _MOST].max() == 1)
        self._length = float(table["length"][chord])
        self._eagerness = tuned.eager * max(1 - float(table["looseness"][chord]), 0) / (1 - tuned.steadiest)
        if chord == DOOR:
            self._quantile, self._hinted, self._eagerness = tuned.first_quantile, tuned.first_quantile, 0.0

    def _may_be_extra(self) -> bool:
        """A wrong note that also came early may be an extra one. The right note has until it is overdue."""
        ghost, age = self._out[["ghost", "age"]].item()
        early = age * FRAME_SECONDS - self.late - self._tuned.premature * self._length * math.exp(self.pace)
        return ghost > 0.5 and early > 0 and self.late < _OVERDUE and self.chord != DOOR

    def _read(self, states: States) -> tuple[int, int, float]:
        # When a steady player's next chord is due, a hint of it will do: a false one is only a little early.
        late = self.late - _HEARD_AFTER
        hinted = self._hinted * (1 - self._eagerness * math.exp(-((late / self._tuned.due) ** 2)))
        quantiles = self._quantile, hinted, self._tuned.hint
        _survey(states, self._steps, self._chords.table, self._beat, quantiles, self._out)
        chord, close, paused, ghost, pace, age, shift, far_chord, far, self.away = self._out.item()
        self.close = close
        if chord == self.chord:
            self.paused, self.ghost, self.pace, self.age, self.shift = paused, ghost, pace, age, shift
        else:
            self.age += 1
        return chord, far_chord, far
