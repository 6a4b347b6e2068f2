"""Fires each cue once per passage, in order."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from follower.accompaniment.progress import Progress, Step, pace_of
from follower.cues.messages import ends_a_note, subject
from follower.cues.sheet import WrittenCue
from follower.engine import Engine
from follower.events import Cue, Event, Mistake
from follower.score.itinerary import SLACK, Ruler
from follower.tracking.reporter import Outlook
from follower.tracking.states import FRAME_SECONDS

_CONFIDENCE, _REACHED = 0.7, 0.85  # a cue cannot be taken back, so it asks more than a position does
_ON_TIME = 0.2  # seconds after its place for which a cue is not late
_NEAR = 0.5  # written seconds before a cue from which every frame counts
_FINDING = 3.0  # seconds that the engine may need to find a player who has jumped
PITCH = "$pitch"  # as an argument of a cue that hangs on a mistake


@dataclass(slots=True)
class _Timer:
    """A cue whose place has been passed, and what is left of its delay."""

    cue: WrittenCue
    quarters: float
    seconds: float
    late: bool = False

    def run(self, quarters: float, seconds: float) -> None:
        """So much has passed. The quarters of the delay come first, then its seconds."""
        share = min(self.quarters / quarters, 1.0) if quarters > 0 else float(self.quarters > 0)
        self.quarters = max(self.quarters - quarters, 0.0)
        self.seconds -= (1 - share) * seconds

    @property
    def is_over(self) -> bool:
        return self.quarters <= 1e-6 and self.seconds <= FRAME_SECONDS / 2


class Cues:
    def __init__(self, engine: Engine, ruler: Ruler, cues: Sequence[WrittenCue], start: float) -> None:
        self._engine, self._ruler = engine, ruler
        self._placed = [cue for cue in cues if not (cue.mistakes or cue.at_start)]
        self._hanging = [cue for cue in cues if cue.mistakes]
        self._progress = Progress(engine, ruler, _CONFIDENCE, _REACHED)
        self._places = [self._progress.snapped(ruler.place(cue.quarter)) for cue in self._placed]
        self._timers: list[_Timer] = []
        self._strayed = 0.0  # the earliest time at which the player can have left their place
        self.goto(start)
        self._timers[:0] = [_Timer(c, c.delay_quarters, c.delay_seconds) for c in cues if c.at_start]

    def goto(self, quarter: float) -> None:
        """The engine has been told to wait at this quarter, or at the first note after it."""
        self._progress.restart(max(quarter, self._engine.outlook.quarter))
        self._land(self._ruler.place(quarter))

    @property
    def is_idle(self) -> bool:
        """Whether nothing can fire before the engine's next event."""
        return not (self._timers or self._progress.is_unsure or self._is_near)

    def upcoming(self) -> WrittenCue | None:
        """The next cue that hangs on a place."""
        return next((cue for _, cue in self._between(self._cursor, math.inf)), None)

    def rescue(self) -> None:
        """Move the engine to the next cue, and fire all that stand there."""
        if (cue := self.upcoming()) is None:
            return
        place = self._progress.snapped(self._ruler.place(cue.quarter))
        self._engine.goto(min(cue.quarter, self._engine.score.length))
        self._progress.restart(max(cue.quarter, self._engine.outlook.quarter))
        there = self._placed[bisect_left(self._places, place) : bisect_right(self._places, place)]
        self._timers += [_Timer(cue, cue.delay_quarters, cue.delay_seconds) for cue in there]
        self._cursor, self._is_near = place + 2 * SLACK, True

    def tell(self, outlook: Outlook, events: list[Event], *, jumped: bool, stopped: bool) -> list[Cue]:
        """The cues of one frame, given the engine's events and whether the player was heard to jump."""
        if not stopped:
            self._follow(outlook, jumped)
            for event in events:
                if isinstance(event, Mistake):
                    self._answer(event)
        over = [timer for timer in self._timers if timer.is_over]
        if over:
            self._timers = [timer for timer in self._timers if not timer.is_over]
        time = self._engine.time
        return [Cue(time, t.cue.quarter, t.cue.name, t.late, t.cue.address, t.cue.arguments) for t in over]

    def _follow(self, outlook: Outlook, jumped: bool) -> None:
        progress, time = self._progress, self._engine.time
        seen = progress.distance
        step = progress.update(outlook, jumped)
        if outlook.silence > _ON_TIME:
            self._strayed = time
        if step is Step.LEAPT:
            self._land(self._likely_entry(outlook))
        elif step is Step.TURNED:
            self._cursor = min(self._cursor, progress.fork - SLACK)
        if self._timers:
            self._run_timers(outlook, step)
        if step is not Step.UNSURE:
            is_unbroken = step is not Step.LEAPT and progress.unseen < _ON_TIME
            self._pass(outlook, seen if is_unbroken else None)
            if outlook.ghost < 0.5:
                self._strayed = max(self._strayed, min(outlook.due, time))

    def _pass(self, outlook: Outlook, seen: float | None) -> None:
        """Arm the cues up to the player, who has been followed without a break from the distance `seen`."""
        progress = self._progress
        beyond = max(self._ruler.place(outlook.quarter) - self._ruler.place(progress.sure.quarter), 0.0)
        for distance, cue in self._between(self._cursor, progress.distance + SLACK):
            behind = (progress.distance + beyond - distance) * pace_of(self._engine, outlook)
            # A cue between two notes is not missed when the second comes early.
            was_heard = seen is not None and progress.next_onset(seen) > distance + SLACK
            self._arm(cue, behind, outlook.tempo / 60, missed=behind > _ON_TIME and not was_heard)
        self._cursor = max(self._cursor, progress.distance + SLACK)
        self._is_near = any(self._between(self._cursor, self._cursor + _NEAR))

    def _run_timers(self, outlook: Outlook, step: Step) -> None:
        """Beats are the player's own while they play, and go on at their last tempo when they do not."""
        steady = counted = outlook.tempo / 60 * FRAME_SECONDS
        if self._engine.state == "following" and outlook.next_quarter is not None:
            spans = self._progress.itinerary.spans(self._cursor, self._progress.distance + SLACK)
            counted = sum(self._ruler.quarter(end) - self._ruler.quarter(start) for start, end, _ in spans)
            counted *= step is not Step.UNSURE
        for timer in self._timers:
            timer.run(steady if timer.cue.loose else counted, FRAME_SECONDS)

    def _arm(self, cue: WrittenCue, behind: float, tempo: float, *, missed: bool) -> None:
        """Start the delay of a cue whose place was passed `behind` seconds ago."""
        if missed and cue.missed == "drop":
            return
        timer = _Timer(cue, cue.delay_quarters, cue.delay_seconds)
        timer.run(behind * tempo, behind)
        timer.late = missed and timer.seconds < -_ON_TIME
        self._timers.append(timer)

    def _answer(self, mistake: Mistake) -> None:
        for cue in self._hanging:
            if mistake.kind in cue.mistakes and cue.quarter - 1e-6 <= mistake.quarter < cue.until - 1e-6:
                arguments = tuple(mistake.pitch if value == PITCH else value for value in cue.arguments)
                answer = replace(cue, quarter=mistake.quarter, arguments=arguments)
                self._timers.append(_Timer(answer, cue.delay_quarters, cue.delay_seconds))

    def _likely_entry(self, outlook: Outlook) -> float:
        """Players restart at a bar line, and are found a few notes later."""
        unheard = min(self._engine.time - self._strayed + _ON_TIME, _FINDING)
        chord = self._progress.chord
        earliest = self._ruler.quarter(chord - unheard / pace_of(self._engine, outlook))
        bars = self._engine.score.bars
        index = bisect_left(bars, earliest, key=lambda bar: bar.quarter)
        return min(self._ruler.place(bars[index].quarter), chord) if index < len(bars) else chord

    def _land(self, place: float) -> None:
        """Go on from here: forget what was under way, and send the last value of each setting."""
        self._cursor, self._is_near = place - SLACK, True
        self._timers = [
            _Timer(timer.cue, 0.0, 0.0)
            for timer in self._timers
            if ends_a_note(timer.cue.address, timer.cue.arguments) or (timer.is_over and not timer.late)
        ]
        earlier = self._placed[: bisect_left(self._places, self._cursor)]
        latest: dict[tuple[object, ...], WrittenCue] = {}
        for cue in sorted((cue for cue in earlier if cue.missed == "setting"), key=self._written_time):
            key = subject(cue.address, cue.arguments)
            latest.pop(key, None)
            latest[key] = cue
        self._timers += [_Timer(cue, 0.0, 0.0, late=True) for cue in latest.values()]

    def _written_time(self, cue: WrittenCue) -> float:
        return self._ruler.place(cue.quarter + cue.delay_quarters) + cue.delay_seconds

    def _between(self, start: float, end: float) -> Iterator[tuple[float, WrittenCue]]:
        for first, last, offset in self._progress.itinerary.spans(start, end):
            for index in range(bisect_left(self._places, first), bisect_left(self._places, last)):
                yield self._places[index] + offset, self._placed[index]
