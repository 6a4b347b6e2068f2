"""What the controllers of a MIDI file's channel say about its notes: the pedal, and hairpins."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator

from follower.score.midi_file import Message

_VOLUME, _EXPRESSION, _SUSTAIN = 7, 11, 64


class ChannelControls:
    def __init__(self, controls: list[Message]) -> None:
        """`controls` are those of one channel, from all tracks."""
        self._controls = sorted(controls, key=lambda message: message.tick)
        values, self._ticks, self._levels = {_VOLUME: 100, _EXPRESSION: 127}, [-1], [1.0]
        for message in self._controls:
            if message.number in values:
                values[message.number] = message.value
                self._ticks.append(message.tick)
                self._levels.append(values[_VOLUME] / 100 * values[_EXPRESSION] / 127)

    def pedals(self, last_tick: int) -> Iterator[tuple[int, int]]:
        """The ticks at which the pedal goes down and up."""
        down = None
        for message in self._controls:
            if message.number == _SUSTAIN and (message.value >= 64) == (down is None):
                if down is not None:
                    yield down, message.tick
                down = message.tick if down is None else None
        if down is not None:
            yield down, last_tick

    def loudness(self, onset: Message, end: int) -> tuple[int, int]:
        """A note's velocity with the channel's level in it, and what it gains by the tick `end`."""
        indices = bisect_right(self._ticks, onset.tick), bisect_left(self._ticks, max(end, onset.tick + 1))
        first, last = (min(max(round(onset.value * self._levels[index - 1]), 1), 127) for index in indices)
        return first, last - first
