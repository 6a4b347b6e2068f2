"""Performances as MIDI files: messages at times in seconds."""

import struct
from collections.abc import Iterable, Sequence
from pathlib import Path

from follower.errors import ScoreError, TakeError
from follower.ports.limits import check_length
from follower.score import limits
from follower.score.midi_file import CONTROL, END_OF_TRACK, META, NOTE_OFF, NOTE_ON, TEMPO, parse_midi

Timed = tuple[float, Sequence[int]]

_DEFAULT_PACE = 0.5  # seconds a quarter, where a file sets no tempo
_TICKS_PER_QUARTER = 500  # so a tick is a millisecond
_END = bytes((0, META, END_OF_TRACK, 0))


def read_performance(path: Path) -> list[Timed]:
    """Its notes and controllers, in order."""
    try:
        limits.check(path.name, path.stat().st_size, limits.SMALL_FORMAT_BYTES, "bytes")
        file = parse_midi(path.read_bytes(), str(path))
    except ScoreError as error:
        raise TakeError(str(error)) from error
    messages: list[Timed] = []
    seconds, tick, pace = 0.0, 0, _DEFAULT_PACE
    for message in sorted((message for track in file.tracks for message in track), key=lambda m: m.tick):
        ticks, tick = message.tick - tick, message.tick
        seconds += (
            ticks * pace / file.ticks_per_quarter if file.ticks_per_quarter else ticks / file.ticks_per_second
        )
        if (message.kind, message.number) == (META, TEMPO):
            pace = int.from_bytes(message.data[:3]) / 1e6 or pace
        elif message.kind in (NOTE_ON, NOTE_OFF, CONTROL):
            messages.append((seconds, (message.kind | message.channel, message.number, message.value)))
    if not any(status & 0xF0 == NOTE_ON and velocity for _, (status, _, velocity) in messages):
        raise TakeError(f"{path} holds no notes. Record or export it again.")
    check_length(path, messages[-1][0])
    return messages


class PerformanceWriter:
    """A type 0 file, exact to the millisecond, that is whole after every `write`."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("wb", buffering=0)
        self._size = 0  # of the messages so far
        self._tick = 0

    def write(self, messages: Iterable[Timed]) -> None:
        """Channel messages only."""
        data = bytearray()
        for seconds, message in messages:
            ticks = max(round(seconds * _TICKS_PER_QUARTER / _DEFAULT_PACE) - self._tick, 0)
            self._tick += ticks
            data += bytes(ticks >> shift & 0x7F | 0x80 for shift in (21, 14, 7) if ticks >> shift)
            data += bytes((ticks & 0x7F, *message))
        size = self._size + len(data)
        header = struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, _TICKS_PER_QUARTER, b"MTrk", size + len(_END))
        self._file.seek(len(header) + self._size)
        if self._file.write(data + _END) < len(data + _END):
            raise OSError("the disk is full")
        self._file.seek(0)
        self._file.write(header)
        self._size = size

    def close(self) -> None:
        self._file.close()
