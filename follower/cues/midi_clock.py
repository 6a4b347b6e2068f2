"""MIDI clock that follows the player, so that a sequencer does. Its song is the written score."""

import math

import mido

from follower.accompaniment.pulse import Pulse
from follower.engine import Engine
from follower.score.itinerary import SLACK, Ruler
from follower.tracking.states import FRAME_SECONDS

_TICKS = 24  # per quarter
_TICKS_A_STEP = 6  # song position counts sixteenths
_LAST_STEP = 16383
_AHEAD = 2 * FRAME_SECONDS  # messages are handed over this early, so that they can be sent on time
_MEND = 0.8  # seconds in which a difference from the player is made up
_MOST_BEND = 0.25  # share of the tempo that may be spent on that
_SMOOTH = 0.04  # the most by which one tick is longer or shorter than the last
_OVERDUE = 0.4  # seconds past the player's next note at which the sequencer is stopped
_ADRIFT = 0.6  # seconds from the player at which it is moved instead of bent
_LOCATE = 0.05  # seconds that the sequencer is given to find a song position
_READY = 0.005  # seconds from start or continue to the first tick, which a device can otherwise miss

Timed = tuple[float, mido.Message]


class MidiClock:
    """Call `messages` after every frame of the stage. Ticks go on while stopped, to keep the tempo known."""

    def __init__(self, engine: Engine, pulse: Pulse, ruler: Ruler, lead: float) -> None:
        self._engine, self._pulse, self._ruler, self._lead = engine, pulse, ruler, lead
        self._due = engine.time + _AHEAD  # of the next tick
        self._period = 60 / _TICKS / engine.outlook.tempo
        # The next one's number in the song; None while the player is not followed.
        self._tick: int | None = None
        self._offset = 0.0  # its distance minus its place
        self._leaps: int | None = None  # the pulse's, when the song last ran
        self._is_playing = False  # the sequencer
        self._located: int | None = None  # the step at which it stands, if it was sent there
        self._located_at = -math.inf  # when it will have arrived
        self._messages: list[Timed] = []
        self._sent_at = -math.inf  # the time of the last of them

    def messages(self) -> list[Timed]:
        """Those that are due soon, in order, each with the engine's time at which to send it."""
        horizon = self._engine.time + _AHEAD
        self._messages = []
        self._steer(horizon)
        while self._due < horizon + FRAME_SECONDS:
            if self._tick is not None and not self._prepare():
                continue
            self._send(self._due, "clock")
            if self._tick is not None:
                wanted = self._wanted_period()
                self._period *= min(max(wanted / self._period, 1 - _SMOOTH), 1 + _SMOOTH)
                self._tick += 1
            self._due += self._period
        return self._messages

    def close(self) -> list[Timed]:
        self._messages, self._tick = [], None
        self._stop(self._engine.time + _AHEAD + FRAME_SECONDS)
        return self._messages

    def _steer(self, now: float) -> None:
        pulse = self._pulse
        if not pulse.is_running:
            self._wait(now, pulse.next if self._leaps == pulse.leaps else pulse.progress.chord)
            return
        distance = pulse.beat.distance_at(now + self._lead)
        overdue = now - pulse.beat.time_at(pulse.next) if math.isfinite(pulse.next) else -math.inf
        is_along = self._tick is not None and self._leaps == pulse.leaps and abs(self._lag()) < _ADRIFT
        if overdue > (_OVERDUE if is_along else 0) or distance > pulse.progress.itinerary.end:
            self._wait(now, pulse.next)
        elif not is_along:
            self._join(now, distance)

    def _join(self, now: float, distance: float) -> None:
        pulse = self._pulse
        self._stop(now)
        # From the player's note if it has only just come, since the sequencer may have one there too.
        is_fresh = (distance - pulse.beat.distance) * pulse.beat.pace < _ADRIFT / 2 + self._lead
        self._move(pulse.beat.distance if is_fresh else distance)
        self._due, self._leaps = now, pulse.leaps
        self._period = self._written_period() * pulse.beat.pace

    def _wait(self, now: float, distance: float) -> None:
        """Stand where the player is expected, so that no time is lost in locating when they come."""
        self._tick = None
        self._stop(now)
        if math.isfinite(distance):
            self._locate(now, self._step(distance))

    def _prepare(self) -> bool:
        """Send what must come before the next tick. False if that has put the tick off."""
        if (turn := self._turn(0)) is not None:
            self._stop(self._due)
            self._move(turn)
        assert self._tick is not None
        # Before a repeat the sequencer locates during the last ticks, but plays the last sixteenth.
        to_step = -self._tick % _TICKS_A_STEP
        is_near = to_step > 0 and (to_step - 1) * self._period * (1 - _SMOOTH) < _LOCATE + _READY
        if is_near and (turn := self._turn(to_step)) is not None:
            self._stop(self._due)
            self._locate(self._due, self._step(turn))
        elif not self._is_playing:
            step = (self._tick + to_step) // _TICKS_A_STEP
            self._locate(self._due, step)
            if not to_step:
                earliest = max(self._located_at, self._sent_at, self._engine.time + _AHEAD - _READY) + _READY
                if self._due < earliest:
                    self._due = earliest
                    return False
                self._send(self._due - _READY, "continue" if step else "start")
                self._is_playing, self._located = True, None
        return True

    def _turn(self, ticks_on: int) -> float | None:
        """The distance of that tick, if the song has gone back or leapt by then, as at a repeat."""
        place = self._place(ticks_on)
        distance = place + self._offset + SLACK
        return None if abs(self._pulse.progress.itinerary.place(distance) - place) < 1e-3 else distance

    def _move(self, distance: float) -> None:
        self._tick = self._step(distance) * _TICKS_A_STEP
        self._offset = distance - self._pulse.progress.itinerary.place(distance)

    def _step(self, distance: float) -> int:
        quarter = self._ruler.quarter(self._pulse.progress.itinerary.place(distance))
        return round(quarter * _TICKS / _TICKS_A_STEP)

    def _stop(self, time: float) -> None:
        if self._is_playing:
            self._is_playing = False
            self._send(time, "stop")

    def _locate(self, time: float, step: int) -> None:
        if step != self._located:
            self._located = step
            if step:  # start says as much
                self._send(time, "songpos", pos=min(step, _LAST_STEP))
                self._located_at = time + _LOCATE

    def _send(self, time: float, kind: str, **values: int) -> None:
        self._sent_at = max(self._sent_at, time)
        self._messages.append((self._sent_at, mido.Message(kind, **values)))

    def _place(self, ticks_on: int = 0) -> float:
        return self._ruler.place(((self._tick or 0) + ticks_on) / _TICKS)

    def _written_period(self) -> float:
        return self._place(1) - self._place()

    def _lag(self) -> float:
        """Seconds by which the next tick is behind the player."""
        return self._due + self._lead - self._pulse.beat.time_at(self._place() + self._offset)

    def _wanted_period(self) -> float:
        bend = min(max(self._lag() / _MEND, -_MOST_BEND), _MOST_BEND)
        return self._written_period() * self._pulse.beat.pace * (1 - bend)
