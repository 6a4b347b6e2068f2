"""MIDI clock that follows the player, so that a sequencer does. Its song is the written score."""

import math

import mido

from follower.stage.itinerary import SLACK
from follower.stage.stage import Stage
from follower.states import FRAME_SECONDS

_TICKS = 24  # per quarter
_TICKS_A_STEP = 6  # song position counts sixteenths
_LAST_STEP = 16383
_AHEAD = 2 * FRAME_SECONDS  # messages are handed over this early, so that they can be sent on time
_MEND = 0.8  # seconds in which a difference from the player is made up
_MOST_BEND = 0.25  # share of the tempo that may be spent on that
_SMOOTH = 0.04  # the most by which one tick is longer or shorter than the last
_OVERDUE = 0.4  # seconds past the player's next note at which the sequencer is stopped
_ADRIFT = 0.6  # seconds from the player at which it is moved instead of bent

Timed = tuple[float, mido.Message]


class MidiClock:
    """Call `messages` after every frame of the stage. Ticks go on while stopped, to keep the tempo known."""

    def __init__(self, stage: Stage) -> None:
        self._stage, self._pulse, self._ruler = stage, stage.pulse(), stage.ruler
        self._due = stage.time + _AHEAD  # of the next tick
        self._period = 60 / _TICKS / stage.engine.outlook.tempo
        self._tick: int | None = None  # the next one's number in the song; None while stopped
        self._offset = 0.0  # its distance minus its place
        self._leaps = self._pulse.leaps

    def messages(self) -> list[Timed]:
        """Those that are due soon, in order, each with the engine's time at which to send it."""
        horizon = self._stage.time + _AHEAD
        messages = self._steer(horizon)
        while self._due < horizon + FRAME_SECONDS:
            messages += self._turn()
            messages.append((self._due, mido.Message("clock")))
            if self._tick is not None:
                wanted = self._wanted_period()
                self._period *= min(max(wanted / self._period, 1 - _SMOOTH), 1 + _SMOOTH)
                self._tick += 1
            self._due += self._period
        return messages

    def close(self) -> list[Timed]:
        return self._stop(self._stage.time + _AHEAD + FRAME_SECONDS)

    def _steer(self, now: float) -> list[Timed]:
        pulse = self._pulse
        if not pulse.is_running:
            return self._stop(now)
        distance = pulse.beat.distance_at(now + self._stage.lead)
        overdue = now - pulse.beat.time_at(pulse.next) if math.isfinite(pulse.next) else -math.inf
        if overdue > _OVERDUE or distance > pulse.progress.itinerary.end:
            return self._stop(now)
        if self._tick is not None and self._leaps == pulse.leaps and abs(self._lag()) < _ADRIFT:
            return []
        messages = self._stop(now)
        if overdue > 0:
            return messages
        # From the player's note if it has only just come, since the sequencer may have one there too.
        is_fresh = (distance - pulse.beat.distance) * pulse.beat.pace < _ADRIFT / 2 + self._stage.lead
        messages += self._go(now, pulse.beat.distance if is_fresh else distance)
        self._due, self._leaps = now, pulse.leaps
        self._period = self._written_period() * pulse.beat.pace
        return messages

    def _turn(self) -> list[Timed]:
        """At a repeat the song goes back."""
        if self._tick is None:
            return []
        place = self._place()
        if abs(self._pulse.progress.itinerary.place(place + self._offset + SLACK) - place) < 1e-3:
            return []
        return [*self._stop(self._due), *self._go(self._due, place + self._offset + SLACK)]

    def _stop(self, time: float) -> list[Timed]:
        was_running, self._tick = self._tick is not None, None
        return [(time, mido.Message("stop"))] * was_running

    def _go(self, time: float, distance: float) -> list[Timed]:
        place = self._pulse.progress.itinerary.place(distance)
        step = round(self._ruler.quarter(place) * _TICKS / _TICKS_A_STEP)
        self._tick, self._offset = step * _TICKS_A_STEP, distance - place
        if not step:
            return [(time, mido.Message("start"))]
        return [(time, mido.Message("songpos", pos=min(step, _LAST_STEP))), (time, mido.Message("continue"))]

    def _place(self, ticks_on: int = 0) -> float:
        return self._ruler.place(((self._tick or 0) + ticks_on) / _TICKS)

    def _written_period(self) -> float:
        return self._place(1) - self._place()

    def _lag(self) -> float:
        """Seconds by which the next tick is behind the player."""
        return self._due + self._stage.lead - self._pulse.beat.time_at(self._place() + self._offset)

    def _wanted_period(self) -> float:
        bend = min(max(self._lag() / _MEND, -_MOST_BEND), _MOST_BEND)
        return self._written_period() * self._pulse.beat.pace * (1 - bend)
