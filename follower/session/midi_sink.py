"""Events to a MIDI port: the accompaniment, the cues that are MIDI, and clock."""

import math
import time
from collections.abc import Collection

from follower.cues.messages import midi_message
from follower.cues.midi_clock import MidiClock, Timed
from follower.events import Event
from follower.ports.accompaniment import MidiNotes
from follower.ports.midi.devices import MidiOut
from follower.session.stage import Stage

_DRIFT_SECONDS = 2e-5  # a frame: far more than a sound card's clock strays from the computer's


class MidiSink:
    def __init__(self, port: int | str, with_clock: bool, others: Collection[str] = ()) -> None:
        """The cues for the receivers `others` go to ports of their own."""
        self._others = others
        self._port, self._with_clock = MidiOut(port), with_clock
        self._clock: MidiClock | None = None
        self._notes: MidiNotes | None = None
        self._last_due = 0.0

    def load(self, stage: Stage) -> None:
        self._end_piece()
        self._stage, self._notes = stage, MidiNotes(stage.engine.score, stage.engine.options.tuning)
        if self._with_clock:
            self._clock = MidiClock(stage.engine, stage.pulse(), stage.ruler, stage.lead)
        self._offset = math.inf  # the wall clock less the engine's

    def send(self, events: list[Event]) -> None:
        if self._notes and self._stage.accompanist:
            for sound in self._stage.accompanist.sounds:
                for note in self._notes.messages(sound):
                    self._port.send(note)
        for event in events:
            if (message := midi_message(event)) and self._stage.receiver_of(event) not in self._others:
                self._port.send(message.bytes())
        if self._clock:
            # Frames come late by varying amounts and never early, so the earliest show the true offset.
            self._offset = min(self._offset + _DRIFT_SECONDS, time.perf_counter() - self._stage.time)
            self._schedule(self._clock.messages())

    def close(self) -> None:
        self._end_piece()
        self._port.close()

    def _end_piece(self) -> None:
        for message in self._notes.reset() if self._notes else ():
            self._port.send(message)
        if self._clock:
            self._schedule(self._clock.close())

    def _schedule(self, messages: list[Timed]) -> None:
        for seconds, message in messages:
            self._last_due = max(self._last_due, seconds + self._offset)
            self._port.send(message.bytes(), self._last_due)
