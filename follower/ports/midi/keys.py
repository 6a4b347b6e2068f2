"""MIDI messages as keys and pedal."""

from collections.abc import Sequence
from typing import Protocol

from follower.ports.midi.devices import ALL_NOTES_OFF, DRUMS, SUSTAIN
from follower.score.midi_file import CONTROL, NOTE_OFF, NOTE_ON


class Keyboard(Protocol):
    def key(self, pitch: int, velocity: int, /) -> None: ...
    def pedal(self, down: bool, /) -> None: ...


class KeyDecoder:
    """Plays the messages of every channel but the drums' on a `Keyboard`."""

    def __init__(self, keyboard: Keyboard) -> None:
        self._keyboard = keyboard
        self._down: set[int] = set()

    def play(self, message: Sequence[int]) -> bool:
        """Whether it meant anything."""
        if len(message) != 3 or message[0] & 0x0F == DRUMS or max(message[1:]) > 127:
            return False
        kind, number, value = message[0] & 0xF0, message[1], message[2]
        if kind == NOTE_ON and value:
            self._down.add(number)
            self._keyboard.key(number, value)
        elif kind in (NOTE_ON, NOTE_OFF):
            self._down.discard(number)
            self._keyboard.key(number, 0)
        elif (kind, number) == (CONTROL, SUSTAIN):
            self._keyboard.pedal(value >= 64)
        elif (kind, number) == (CONTROL, ALL_NOTES_OFF):
            while self._down:
                self._keyboard.key(self._down.pop(), 0)
        else:
            return False
        return True
