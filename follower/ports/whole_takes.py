"""A take as alignment wants it: a recording, or the keys of a MIDI performance."""

from pathlib import Path

from follower.alignment.takes import Key, KeyTake, Take
from follower.ports.audio.takes import is_midi, open_take
from follower.ports.midi.devices import DRUMS, SUSTAIN
from follower.ports.midi.files import read_performance
from follower.score.midi_file import CONTROL, NOTE_ON
from follower.support.files import PathLike


def open_whole(path: PathLike, channel: int | None = None) -> Take:
    if not is_midi(path):
        return open_take(path, channel)
    messages = read_performance(Path(path))
    keys: list[Key] = []
    pedal = []
    down: dict[int, int] = {}  # pitch: its index in `keys`
    for seconds, (status, number, value) in messages:
        if status & 0x0F == DRUMS:
            continue
        if status & 0xF0 == CONTROL:
            pedal += [(seconds, value >= 64)] if number == SUSTAIN else []
            continue
        if (index := down.pop(number, None)) is not None:
            keys[index] = keys[index]._replace(end=seconds)
        if status & 0xF0 == NOTE_ON and value:
            down[number] = len(keys)
            keys.append(Key(seconds, messages[-1][0], number, value))
    return KeyTake(Path(path), tuple(keys), tuple(pedal))
