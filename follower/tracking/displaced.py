"""Fixed-lag smoothing and prediction (Peeling, Cemgil and Godsill 2007): where the player was, or will be.

One search follows the present as ever. A second, the one reported, reads its belief about another time.
"""

import copy
import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from follower.compiled import kernel
from follower.options import Options
from follower.score.chords import Chords
from follower.score.route import Route
from follower.states import FRAME_SECONDS, NORMAL, PAUSED, STATE, Judge, States
from follower.tracking.lattice import Lattice
from follower.tracking.reading import Move
from follower.tracking.search import Search
from follower.tuned import Tuned

# Another time's belief has no newest frame to wait for or take a hint from, so its median is read.
_MEDIAN = dict.fromkeys(("quantile", "lone_quantile", "first_quantile", "hinted", "lone_hinted"), 0.5)
_MEDIAN["eager"] = 0.0


@kernel
def _project(states: States, chords: np.ndarray, edges: np.ndarray, frames: int) -> None:
    """Let each state that is under way go on for `frames`, at its own tempo and by the likeliest edges."""
    for state in states:
        ahead = float(frames) if state.kind != PAUSED else 0.0
        age = float(state.age)
        while ahead > 0:
            chord = chords[state.chord]
            edge = edges[chord.first_edge]
            for other in edges[chord.first_edge : chord.end_edge]:
                edge = other if other.chance > edge.chance else edge
            left = edge.seconds * math.exp(chord.stretch + state.pace) / FRAME_SECONDS - age
            left = max(left, -left / 2, 1.0)  # the more a chord is overdue, the longer it is likely to go on
            if left > ahead or edge.target < 0:
                break
            state.chord, state.kind, age, ahead = edge.target, NORMAL, 0.0, ahead - left
        state.age = int(age + ahead)


@dataclass
class _Moment:
    """What a search needs of one frame. It is both its judge and its tracker."""

    states: States
    arrivals: States | None = None
    attack: float = 0.0
    sound: float = 0.0
    rival: float = 0.0
    fit: float = 0.0

    def score(self, states: States) -> None:
        raise AssertionError("Only the search of the present scores states.")

    def reset(self, states: States) -> None:
        self.states = states

    def offer(self, states: States) -> None:
        raise AssertionError("Only the search of the present looks for other places.")

    def step(self, judge: Judge, *, is_sure: bool = False) -> float:
        return self.fit


class Displaced(Search):
    def __init__(
        self, chords: Chords, route: Route, tuned: Tuned, options: Options, *, may_shift: bool
    ) -> None:
        self.present = Search(chords, route, tuned, options, may_shift=may_shift)
        # This search comes to each fork at its own time, so it weighs edges of its own; and what it
        # learns of the player must not overwrite what the present knows.
        own = copy.copy(chords)
        own.edges, own.table = chords.edges.copy(), chords.table.copy()
        super().__init__(own, route.copy(), replace(tuned, **_MEDIAN), options, may_shift=may_shift)
        self.tracker = self._moment = _Moment(np.zeros(0, STATE))
        self._lag, self._ahead = (
            round(seconds / FRAME_SECONDS) for seconds in (options.lag, options.predict)
        )
        self._heard: deque[tuple[float, float, float]] = deque(maxlen=self._lag + 1)
        self._graph = chords.table, chords.edges
        if options.lag:
            self.present.tracker = Lattice(self.present.tracker, self._lag)

    def wait_at(self, quarter: float) -> None:
        self.present.wait_at(quarter)
        super().wait_at(quarter)

    def hold(self, chord: int) -> None:
        self.present.hold(chord)
        super().hold(chord)
        self._heard.extend([(0.0, 0.0, 0.0)] * (self._lag + 1))

    def set_pace(self, pace: float) -> None:
        self.present.set_pace(pace)
        super().set_pace(pace)

    def step(self, judge: Judge) -> Move:
        present, moment = self.present, self._moment
        present.step(judge)
        self._heard.append((judge.sound, judge.rival, present.fit))
        moment.sound, moment.rival, moment.fit = self._heard[0]
        if isinstance(present.tracker, Lattice):
            moment.states = present.tracker.past(self._lag)
        else:
            moment.states = present.tracker.states.copy()
            _project(moment.states, *self._graph, self._ahead)
        # What has been cleared up since is no doubt.
        self.doubt.of_place = min(self.doubt.of_place, present.doubt.of_place)
        self.doubt.of_notes = min(self.doubt.of_notes, present.doubt.of_notes)
        return super().step(moment)

    def look(self, judge: Judge, fit: float) -> None:
        if judge is not self._moment:
            self.present.look(judge, fit)
