"""Practising a passage again and again, perhaps faster after each clean pass."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass

from follower.errors import FollowerError
from follower.events import Event, Jump, Mistake, Position, State
from follower.score.model import Score
from follower.score.solo import Solo

STEP = 0.05  # of the written tempo, after a clean pass
_BEYOND = 1.5  # how far it rises for someone who begins at the written tempo or above
_KEEPING_UP = 0.9  # a pass that is slower than this share of the aim earns no faster one
_EARLY = 0.15  # seconds before the passage's end at which its start is expected
_HEARD = 0.33  # seconds that a wrong note takes to be told; going back any sooner would hide it
_JUDGED = 0.7  # seconds after a note by which a mistake in it has been told
_LEAP = 1.0  # quarters between two positions, beyond which the notes in between were left out
_SAME = 1e-3  # quarters


@dataclass(frozen=True)
class Order:
    """What the follower is to do: go back to the loop's start, or take a new speed, or both."""

    goes_back: bool
    speed: float | None = None


class Loop:
    """The passage from the quarter `start` up to `end`. `speed` is times the written tempo."""

    def __init__(
        self,
        score: Score,
        solo: Solo,
        start: float,
        end: float,
        *,
        speed: float,
        rises: bool,
        lead: float = 0.0,
    ) -> None:
        onsets = [n.quarter for n in score.notes if n in solo and start - _SAME <= n.quarter < end - _SAME]
        if not onsets:
            raise FollowerError("You have no notes in those bars. Choose others.")
        start, end = max(start, 0.0), min(end, score.bars[-1].quarter + score.bars[-1].length)
        self.start, self.end, self.rises = start, end, rises
        self.passes = self.clean_passes = 0
        self.verdict = ""  # on the last pass: "clean", "mistake", "stop" or "slow"
        self._score, self._lead, self._first, self._last = score, lead, onsets[0], onsets[-1]
        self._ended, self._speed_before = -math.inf, speed
        self._onsets = sorted(set(onsets))
        self._fault, self._place = "", start  # of the pass that is under way
        self.set_speed(speed)
        self._begin()

    def set_speed(self, speed: float) -> None:
        self.speed, self._fastest = speed, 1.0 if speed < 1 else max(speed, _BEYOND)

    def hear(self, time: float, events: list[Event]) -> Order | None:
        """Take in one frame."""
        order = None
        for event in events:
            if isinstance(event, Position):
                self._note(event)
            elif isinstance(event, Mistake) and self.start - _SAME <= event.quarter < self.end - _SAME:
                order = self._blame(event) or order
            elif isinstance(event, State) and event.state in ("paused", "lost") and self._is_under_way:
                self._fault = self._fault or "stop"
            elif isinstance(event, Jump):
                order = self._jump(time, event) or order
        return self._end_pass(time, goes_back=True) if time >= self._due else order

    @property
    def _is_under_way(self) -> bool:
        return self._began is not None and self._arrived is None

    def _begin(self) -> None:
        self._began: Position | None = None  # at the first note
        self._arrived: Position | None = None  # at the last
        self._due, self._fault, self._place = math.inf, "", self._first

    def _note(self, position: Position) -> None:
        if position.quarter < self._first - _SAME or self._arrived:
            return
        self._began, before, self._place = self._began or position, self._place, position.quarter
        between = bisect_left(self._onsets, self._place - _SAME) - bisect_right(self._onsets, before + _SAME)
        if self._place - before > _LEAP and between > 1:
            self._fault = "mistake"
        if position.quarter >= self._last - _SAME:
            self._arrived = position
            rest = max(self.end - position.quarter, 0) * 60 / position.tempo
            self._due = position.time + max(rest - _EARLY - self._lead, min(_HEARD, 0.9 * rest))

    def _jump(self, time: float, jump: Jump) -> Order | None:
        if not self.start - _SAME <= jump.quarter < self.end - _SAME:
            self._begin()
            return Order(goes_back=True)
        if jump.quarter > self._first + _SAME and not self._arrived:
            self._fault = self._fault or "stop"
        elif self._arrived:  # they are back before we are
            return self._end_pass(time, goes_back=False)
        else:
            self._begin()
        return None

    def _blame(self, mistake: Mistake) -> Order | None:
        is_of_last_pass = mistake.time - self._ended < _JUDGED and (
            not self._began or mistake.quarter > (self.start + self.end) / 2
        )
        if not is_of_last_pass:
            self._fault = "mistake" if self._began else ""
        elif self.verdict == "clean":
            self.verdict, self.speed = "mistake", self._speed_before
            self.clean_passes -= 1
            return Order(goes_back=False, speed=self.speed)
        return None

    def _end_pass(self, time: float, *, goes_back: bool) -> Order:
        began, arrived = self._began, self._arrived
        assert began and arrived
        first, last = self._score.seconds_at([began.quarter, arrived.quarter])
        is_slow = self.rises and (last - first) / self.speed < _KEEPING_UP * (arrived.time - began.time)
        self.verdict = self._fault or ("slow" if is_slow else "clean")
        self.passes, self._ended, self._speed_before = self.passes + 1, time, self.speed
        if self.verdict == "clean":
            self.clean_passes += 1
            self.speed = min(round(self.speed + STEP, 4), self._fastest) if self.rises else self.speed
        self._begin()
        return Order(goes_back, self.speed if self.rises else None)
