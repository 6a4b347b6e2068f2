"""Fires each cue once per passage, in order."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import replace

from follower.accompaniment.progress import Progress, Step, Sureness, pace_of
from follower.cues.sending import INTERRUPTION, Sender, Timer
from follower.cues.settings import settings_at
from follower.cues.sheet import CueSheet, WrittenCue
from follower.engine import Engine
from follower.events import Event, Mistake
from follower.score.itinerary import SLACK, Ruler
from follower.tracking.reporter import Outlook
from follower.tracking.states import FRAME_SECONDS

_LEAST = Sureness(0.87, 0.85, 0.97)  # a cue cannot be taken back, so it asks more than a position does
_ON_TIME = 0.2  # seconds after its place for which a cue is not late
_NEAR = 0.5  # written seconds before a cue from which every frame counts
_FINDING = 3.0  # seconds that the engine may need to find a player who has jumped
_RAMP_FRAMES = 2  # between the values of a ramp: 50 a second


class Cues:
    """`changes` counts the times that the list of cues, or which of them have fired, may have changed."""

    def __init__(self, engine: Engine, ruler: Ruler, sheet: CueSheet, start: float) -> None:
        self._engine, self._ruler, self.sheet = engine, ruler, sheet
        self._progress = Progress(engine, ruler, _LEAST)
        self.sender = Sender(engine)
        self.changes = 0
        self._timers: list[Timer] = []
        self._strayed = 0.0  # the earliest time at which the player can have left their place
        self._has_begun = False
        self._load()
        self.goto(start)

    def goto(self, quarter: float) -> None:
        """The engine has been told to wait at this quarter, or at the first note after it."""
        self._progress.restart(max(quarter, self._engine.outlook.quarter))
        self._land(self._ruler.place(quarter))

    def interrupt(self) -> None:
        """Send the end of everything that has been started, or is already due to start."""
        self.force([INTERRUPTION])

    def force(self, cues: Iterable[WrittenCue]) -> None:
        """Send these with the next frame, without their delays and wherever the player is."""
        self._timers += [Timer(cue, armed=self._engine.time, is_forced=True) for cue in cues]

    def fire_by_hand(self, cue: WrittenCue) -> None:
        """Send a cue now. Its ends that only a delay parts from it come after that delay."""
        self.force([cue])
        for end in self.sender.ends.get(cue.tag, ()):
            if end.quarter == cue.quarter:
                delay = end.delay_quarters - cue.delay_quarters, end.delay_seconds - cue.delay_seconds
                self._timers.append(Timer(end, max(delay[0], 0.0), delay[1], self._engine.time))

    def close(self) -> list[Event]:
        """The events that end whatever would run on."""
        self._cancel()
        return self._fire()

    @property
    def is_idle(self) -> bool:
        """Whether nothing can fire before the engine's next event."""
        is_current = self._has_begun and self.sheet.cues is self.written
        return is_current and not (self.is_busy or self._progress.is_unsure or self._is_near)

    @property
    def is_busy(self) -> bool:
        """Whether a delay or a ramp is under way."""
        return bool(self._timers or self.sender.ramps)

    @property
    def is_counting(self) -> bool:
        """Whether something is under way that will come to its end without the player."""
        return bool(self._timers) or any(not ramp.is_placed for ramp in self.sender.ramps)

    @property
    def quarter(self) -> float:
        """Up to where the cues have been passed."""
        return max(self._ruler.quarter(self._progress.itinerary.place(self._cursor)), 0.0)

    def upcoming(self) -> WrittenCue | None:
        """The next cue that hangs on a place, other than those on every beat or bar."""
        for first, last, _ in self._progress.itinerary.spans(self._cursor, math.inf):
            index = bisect_left(self._single, first, key=lambda pair: pair[0])
            if index < len(self._single) and self._single[index][0] < last:
                return self._single[index][1]
        return None

    def rescue(self) -> None:
        """Move the engine to the next cue, and fire all that stand there."""
        if (cue := self.upcoming()) is None:
            return
        place = self._progress.snapped(self._ruler.place(cue.quarter))
        self._engine.goto(min(cue.quarter, self._engine.score.length))
        self._progress.restart(max(cue.quarter, self._engine.outlook.quarter))
        there = self._placed[bisect_left(self._places, place) : bisect_right(self._places, place)]
        self._timers += [Timer.of(cue, self._engine.time) for cue in there]
        self._cursor, self._is_near = place + 2 * SLACK, True
        self._offset = 0.0

    def tell(self, outlook: Outlook, events: list[Event], *, jumped: bool, stopped: bool) -> list[Event]:
        """The cues of one frame, given the engine's events and whether the player was heard to jump."""
        if self.sheet.cues is not self.written:
            self._reload()
        if not self._has_begun:
            self._has_begun = True
            self._timers[:0] = [Timer.of(cue, self._engine.time) for cue in self.written if cue.at_start]
        if not stopped:
            self._follow(outlook, jumped)
            for event in events:
                if isinstance(event, Mistake):
                    self._answer(event)
        return self._fire()

    def _fire(self) -> list[Event]:
        sender, events = self.sender, []
        sender.begin_frame()
        over = [timer for timer in self._timers if timer.is_over]
        is_step = round(self._engine.time / FRAME_SECONDS) % _RAMP_FRAMES == 0
        if sender.ramps and (over or is_step):  # first, so that one ends before a cue takes over its value
            events += sender.step_ramps(self.quarter)
        if over:
            self._timers = [timer for timer in self._timers if not timer.is_over]
        for timer in over:
            if (tag := timer.cue.tag) in sender.owed:  # the end of its last start must not cut this one short
                self._timers = [t for t in self._timers if t.cue.ends != tag or t.armed >= timer.armed]
            if sent := sender.fire(timer, self.quarter):
                events += sent
                self.changes += 1
        return events

    def _load(self) -> None:
        self.written = cues = self.sheet.cues
        self._placed = [cue for cue in cues if not (cue.mistakes or cue.at_start)]
        self._hanging = [cue for cue in cues if cue.mistakes]
        self._places = [self._progress.snapped(self._ruler.place(cue.quarter)) for cue in self._placed]
        self._single = [
            pair for pair in zip(self._places, self._placed, strict=True) if not pair[1].is_periodic
        ]
        self._has_placed_ramps = any(math.isfinite(cue.until) for cue in self._placed)
        self.force(self.sender.load(cues))

    def _reload(self) -> None:
        """Go on with the new sheet from where the old one stood, and send the settings that now differ."""
        place, before = self._progress.itinerary.place(self._cursor), self.written
        was_set = set(self._settings(place))
        self._load()
        same = {cue: cue for cue in self.written}
        self.sender.fired = {
            same[cue].line: self.sender.fired[cue.line]
            for cue in before
            if cue.line in self.sender.fired and cue in same
        }
        self.changes += 1
        self._is_near = True
        if not self._has_begun:
            self._land(place + SLACK)
            return
        for timer in self._timers:
            if timer.cue.ends:  # its row may have moved or changed
                owed = self.sender.owed.get(timer.cue.ends, [])
                moved = (end for end in owed if self._ruler.place(end.quarter) < place)
                timer.cue = same.get(timer.cue) or (timer.cue if timer.is_forced else next(moved, timer.cue))
        messages = {(cue.quarter, message) for cue in self.written for message in cue.messages}
        self.sender.ramps.keep(lambda ramp: (ramp.cue.quarter, ramp.message) in messages)
        self._restore(place, [cue for cue in self._settings(place) if cue not in was_set])

    def _follow(self, outlook: Outlook, jumped: bool) -> None:
        progress, time = self._progress, self._engine.time
        seen = progress.distance
        # The first sound after an overdue note may be that note or the next, if it was left out.
        is_overdue = time - progress.sure.due > _ON_TIME and outlook.silence > _ON_TIME
        is_new = outlook.chord_quarter != progress.sure.chord_quarter
        is_unclear = is_overdue and is_new and outlook.reached < _LEAST.certain
        step = progress.update(replace(outlook, confidence=0.0) if is_unclear else outlook, jumped)
        if outlook.silence > _ON_TIME:
            self._strayed = time
        if step is Step.LEAPT:
            self._land(self._likely_entry(outlook))
        elif step is Step.TURNED:
            self._cursor = min(self._cursor, progress.fork - SLACK)
        if self.is_busy:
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
        left, self._cursor = self._cursor, max(self._cursor, progress.distance + SLACK)
        if self._has_placed_ramps:
            self._turn_ramps(left)
        self._is_near = any(self._between(self._cursor, self._cursor + _NEAR))

    def _turn_ramps(self, left: float) -> None:
        """Where the way has leapt since the distance `left`, ramps through passages go with it."""
        itinerary, ramps = self._progress.itinerary, self.sender.ramps
        place = itinerary.place(self._cursor)
        if abs(self._cursor - place - self._offset) < 1e-3:
            return
        self._offset, quarter = self._cursor - place, self.quarter
        origin = next((end for _, end, _ in itinerary.spans(left - 4 * SLACK, self._cursor)), place)
        ramps.leap(self._ruler.quarter(origin), quarter)
        under_way = {ramp.cue.line for ramp in ramps if not ramp.is_cut_short}
        under_way |= {timer.cue.line for timer in self._timers}
        entered = (cue for cue in self._settings(place) if quarter < cue.until < math.inf)
        self._restore(
            place, [cue for cue in entered if cue.messages[0].is_ramp and cue.line not in under_way]
        )

    def _run_timers(self, outlook: Outlook, step: Step) -> None:
        """Beats are the player's own while they play, and go on at their last tempo when they do not."""
        steady = counted = outlook.tempo / 60 * FRAME_SECONDS
        if self._engine.state == "following" and outlook.next_quarter is not None:
            spans = self._progress.itinerary.spans(self._cursor, self._progress.distance + SLACK)
            counted = sum(self._ruler.quarter(end) - self._ruler.quarter(start) for start, end, _ in spans)
            counted *= step is not Step.UNSURE
        is_waiting = self._engine.state == "waiting"
        for timer in self._timers:
            timer.is_held &= is_waiting
            if not (timer.is_held or timer.is_over):
                timer.run(steady if timer.cue.loose else counted, FRAME_SECONDS)
        self.sender.ramps.run(counted, FRAME_SECONDS, is_waiting=is_waiting)

    def _arm(self, cue: WrittenCue, behind: float, tempo: float, *, missed: bool) -> None:
        """Start the delay of a cue whose place was passed `behind` seconds ago."""
        if missed and cue.missed == "drop":
            return
        timer = Timer.of(cue, self._engine.time)
        timer.run(behind * tempo, behind)
        timer.late = missed and timer.seconds < -_ON_TIME
        self._timers.append(timer)

    def _answer(self, mistake: Mistake) -> None:
        for cue in self._hanging:
            if mistake.kind in cue.mistakes and cue.quarter - 1e-6 <= mistake.quarter < cue.until - 1e-6:
                timer = Timer.of(replace(cue, quarter=mistake.quarter), self._engine.time)
                timer.pitch = mistake.pitch
                self._timers.append(timer)

    def _likely_entry(self, outlook: Outlook) -> float:
        """Players restart at a bar line, and are found a few notes later."""
        unheard = min(self._engine.time - self._strayed + _ON_TIME, _FINDING)
        chord = self._progress.chord
        earliest = self._ruler.quarter(chord - unheard / pace_of(self._engine, outlook))
        bars = self._engine.score.bars
        index = bisect_left(bars, earliest, key=lambda bar: bar.quarter)
        return min(self._ruler.place(bars[index].quarter), chord) if index < len(bars) else chord

    def _land(self, place: float) -> None:
        """Go on from here: end what was under way, and send the last value of each setting."""
        self._cursor, self._is_near, self._offset = place - SLACK, True, 0.0
        self._cancel()
        self._restore(place, self._settings(self._cursor))
        for cue in self._placed[bisect_left(self._places, self._cursor) :]:
            self.sender.fired.pop(cue.line, None)
        self.changes += 1

    def _cancel(self) -> None:
        """Of the delays that are running, only the ends of notes and of other cues are sent, and at once."""
        waiting, self._timers = self._timers, []
        for timer in waiting:
            offs = tuple(message for message in timer.cue.messages if message.ends_a_note)
            if timer.is_over and not timer.late:
                self._timers.append(timer)
            elif offs and not timer.cue.ends:
                self._timers.append(Timer(replace(timer.cue, messages=offs, tag=""), pitch=timer.pitch))
        self.interrupt()
        self.sender.ramps.keep(lambda ramp: bool(ramp.cue.ends))  # those are brought to their last value

    def _settings(self, place: float) -> list[WrittenCue]:
        earlier = self._placed[: bisect_left(self._places, place)]
        return settings_at(place, earlier, self.sender.ends, self._ruler)

    def _restore(self, place: float, settings: Iterable[WrittenCue]) -> None:
        """Send settings as they stand at this place. Ramps and sounds take up where they would be by now."""
        for cue in settings:
            (message,) = cue.messages
            timer = self._caught_up(cue, place) if message.is_ramp or message.sound_file else Timer(cue)
            timer.is_held = bool(message.sound_file) or not timer.is_over
            timer.late = timer.is_restored = True
            self._timers.append(timer)
            for end in self.sender.ends.get(cue.tag, ()):
                if self._ruler.place(end.quarter) < place - SLACK:  # only its delay is left
                    self._timers.append(replace(self._caught_up(end, place), is_held=True))

    def _caught_up(self, cue: WrittenCue, place: float) -> Timer:
        """Its timer as it would stand at this place, at the written tempo."""
        timer = Timer.of(cue, self._engine.time)
        timer.run(self._ruler.quarter(place) - cue.quarter, place - self._ruler.place(cue.quarter))
        return timer

    def _between(self, start: float, end: float) -> Iterator[tuple[float, WrittenCue]]:
        for first, last, offset in self._progress.itinerary.spans(start, end):
            for index in range(bisect_left(self._places, first), bisect_left(self._places, last)):
                yield self._places[index] + offset, self._placed[index]
