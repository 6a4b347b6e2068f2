"""From a belief over many states to the one chord that is reported. Believing is quick; reporting waits."""

import math
from collections.abc import Callable
from enum import Enum
from typing import Any

import numpy as np

from follower.compiled import bare_kernel, inner_kernel
from follower.score.chords import DOOR, Chords
from follower.score.ways import Way
from follower.states import FRAME_SECONDS, GHOST, PAUSED, STATE, States
from follower.tracking.passes import Passes
from follower.tuned import Tuned

# The report moves without waiting among the chords that are near it: at least and at most so many.
_FEWEST, _MOST = 3, 16
_STEPS = 2 * _MOST + 1
_FAR = 1000  # in place of a number of steps
_GONE = 8.0  # log odds of being elsewhere above which the near states are not worth following
_NOWHERE = -30.0  # log odds
_OVERDUE = 0.12  # seconds
_HEARD_AFTER = 0.03  # seconds from an onset to the first sign of it


class Move(Enum):
    NONE = 0
    ON = 1  # to a near chord, or to another branch of the last fork
    AWAY = 2


@inner_kernel
def _reached(by_step: np.ndarray, fits: np.ndarray, near: float, quantiles: Any) -> int:
    """The step that the `plain` quantile has reached, or the lower one if this frame hints at the next."""
    plain, hinted, hint = quantiles
    here, ahead = fits[_MOST] / (by_step[_MOST] + 1e-300), fits[_MOST + 1] / (by_step[_MOST + 1] + 1e-300)
    reached, past, needed = _MOST, by_step[-1], (hinted if ahead > here + hint else plain) * near
    while past < needed and reached > -_MOST:
        reached -= 1
        past += by_step[reached + _MOST]
    return reached


@bare_kernel
def _survey(
    states: States, steps: np.ndarray, chords: np.ndarray, beat: float, quantiles: Any, room: np.ndarray
) -> tuple[int, int, float, float, float, tuple[float, float, float, int, int]]:
    """`steps[c]` is how many chords `c` lies after the reported one.

    Return the near chord that the belief has reached, the best one elsewhere and the belief around that.
    Then `away`, `close`, and of the near chord `paused`, `ghost`, `pace`, `age` and `shift`.
    """
    room[: 2 * _STEPS] = 0
    by_step, fits, masses = room[:_STEPS], room[_STEPS : 2 * _STEPS], room[2 * _STEPS :]
    chord = far_chord = -1
    top = far_top = near = elsewhere = 0.0
    for index, state in enumerate(states):
        masses[index] = mass = math.exp(state.weight)
        if steps[state.chord] != _FAR:
            near += mass
            by_step[steps[state.chord] + _MOST] += mass
            fits[steps[state.chord] + _MOST] += mass * state.fit
        else:
            elsewhere += mass
            if mass > far_top:
                far_chord, far_top = state.chord, mass
    reached, age, shift = _reached(by_step, fits, near, quantiles), 0, 0
    for index, state in enumerate(states):
        if steps[state.chord] == reached and masses[index] > top:
            chord, age, shift, top = state.chord, state.age, state.shift, masses[index]
    here = pace = paused = ghost = close = far = 0.0
    for index, state in enumerate(states):
        mass = masses[index]
        if steps[state.chord] == _FAR:
            far += mass * (abs(state.chord - far_chord) <= _FEWEST)
        elif chord >= 0:
            distance = abs(chords[state.chord].quarter - chords[chord].quarter)
            close += mass * (distance <= beat or abs(steps[state.chord] - reached) <= 1)
        if state.chord == chord:
            here, pace = here + mass, pace + mass * state.pace
            paused, ghost = paused + mass * (state.kind == PAUSED), ghost + mass * (state.kind == GHOST)
    away = math.log((elsewhere + 1e-12) / (near + 1e-12))
    return chord, far_chord, far, away, close, (paused / here, ghost / here, pace / here, age, shift)


@bare_kernel
def _hold_back(
    states: States, steps: np.ndarray, chords: np.ndarray, chord: int, reach: float, excess: float
) -> None:
    for state in states:
        ahead = chords[state.chord].seconds - chords[chord].seconds
        if steps[state.chord] == _FAR and (ahead < 0 or ahead > reach):
            state.fit -= excess


class Reading:
    """`chord` is the reported chord. The other fields describe the belief in it."""

    def __init__(self, chords: Chords, passes: Passes, tuned: Tuned) -> None:
        self.chord, self.age, self.shift, self.pace = DOOR, 0, 0, 0.0
        self.close = 1.0  # the belief within a beat or a chord of it
        self.paused = 1.0  # the share of its own belief that the player has stopped
        self.ghost = 0.0  # and that something else is being played
        self.away = _NOWHERE  # log odds of being anywhere but near
        self.has_retreated = False  # the last move went back
        self.is_alone = False  # the music around here is a single line
        self.slipped = 0.0  # the log of how much the near chords' share of the belief fell in the last frame
        self.passed: list[int] = []  # the chords that the last move went through, itself included
        self._chords, self._passes, self._tuned = chords, passes, tuned
        self._seconds, self._written = chords.seconds, chords.table["written"].tolist()
        self._steps, self._room = np.full(len(chords), _FAR), np.zeros(0)
        self._near: dict[int, tuple[int, Way] | None] = {}  # chord: how the reported one leads to it
        self._beat, self._quantile, self._hinted, self._behind = 1.0, 0.5, 0.5, 0.0
        self._length = self._eagerness = 0.0
        self._newest = 0.0, 0.0, 0.0, 0, 0  # as `_survey` gives it, of a chord that may not be reported yet
        self.settle(DOOR)
        self.hold_back(np.zeros(0, STATE), 0.0, 0.0)  # has its kernel loaded before the performance

    @property
    def late(self) -> float:
        """Seconds since the next chord was due."""
        return self.age * FRAME_SECONDS - self._length * math.exp(self.pace)

    def reached(self, states: States) -> float:
        """The share of the belief around the reported chord that is at it or past it."""
        steps, masses = self._steps[states["chord"]], np.exp(states["weight"]) + 1e-30
        return 1 - float(masses @ (steps < 0) / (masses @ (steps != _FAR) + 1e-30))

    def hold_back(self, states: States, excess: float, reach: float) -> None:
        """Take `excess` off the fit of the states that are neither near, nor up to `reach` seconds ahead."""
        _hold_back(states, self._steps, self._chords.table, self.chord, reach / math.exp(self.pace), excess)

    def update(self, states: States, leaves_for: Callable[[int, float], bool]) -> Move:
        """`leaves_for` is told the best chord elsewhere and the belief around it, and says whether to go."""
        before = self.away
        chord, far_chord, far = self._read(states)
        is_slipping = self.away > before
        self.slipped = math.log((1 + math.exp(before)) / (1 + math.exp(self.away))) if is_slipping else 0.0
        if leaves_for(far_chord, far):
            move = Move.ON if self._passes.regret(far_chord) else Move.AWAY
            self.passed, self.has_retreated = [far_chord], False
            self.settle(far_chord)
            self._read(states)
            return move
        step = self._steps.item(chord) if chord >= 0 else 0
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
        for near in self._near:
            self._steps[near] = _FAR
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
            if not (frontier := onward):
                break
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
        is_single = max(self._written[chord : chord + 2]) == 1
        self._quantile = tuned.lone_quantile if is_single else tuned.quantile
        self._hinted = tuned.lone_hinted if is_single else tuned.hinted
        self.is_alone = is_single and max(self._written[max(chord - _MOST, 0) : chord + _MOST]) == 1
        self._length = float(table["length"][chord])
        self._eagerness = tuned.eager * max(1 - float(table["looseness"][chord]), 0) / (1 - tuned.steadiest)
        if chord == DOOR:
            self._quantile, self._hinted, self._eagerness = tuned.first_quantile, tuned.first_quantile, 0.0

    def _may_be_extra(self) -> bool:
        """A wrong note that also came early may be an extra one. The right note has until it is overdue."""
        _, ghost, _, age, _ = self._newest
        early = age * FRAME_SECONDS - self.late - self._tuned.premature * self._length * math.exp(self.pace)
        return ghost > 0.5 and early > 0 and self.late < _OVERDUE and self.chord != DOOR

    def _read(self, states: States) -> tuple[int, int, float]:
        hinted = self._hinted
        if self._eagerness:
            # When a steady player's next chord is due, a hint will do: a false one is only a little early.
            hinted *= 1 - self._eagerness * math.exp(-(((self.late - _HEARD_AFTER) / self._tuned.due) ** 2))
        if len(self._room) < len(states) + 2 * _STEPS:
            self._room = np.zeros(2 * (len(states) + _STEPS))
        quantiles = self._quantile, hinted, self._tuned.hint
        chord, far_chord, far, self.away, self.close, self._newest = _survey(
            states, self._steps, self._chords.table, self._beat, quantiles, self._room
        )
        if chord == self.chord:
            self.paused, self.ghost, self.pace, self.age, self.shift = self._newest
        else:
            self.age += 1
        return chord, far_chord, far
