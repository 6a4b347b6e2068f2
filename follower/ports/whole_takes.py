"""A take as alignment wants it: a recording, or the keys of a MIDI performance."""

from pathlib import Path

from follower.alignment.takes import Key, KeyTake, Take
from follower.ports.audio.takes import is_midi, open_take
from follower.ports.midi.files import read_performance
from follower.ports.midi.keys import KeyDecoder
from follower.support.files import PathLike


def open_whole(path: PathLike, channel: int | None = None) -> Take:
    if not is_midi(path):
        return open_take(path, channel)
    messages = read_performance(Path(path))
    log = _KeyLog(end=messages[-1][0])
    decoder = KeyDecoder(log)
    for seconds, message in messages:
        log.now = seconds
        decoder.play(message)
    return KeyTake(Path(path), tuple(log.keys), tuple(log.pedalling))


class _KeyLog:
    """A keyboard that notes down what is played on it. A key that never comes up lasts until `end`."""

    def __init__(self, end: float) -> None:
        self.now, self._end = 0.0, end
        self.keys: list[Key] = []
        self.pedalling: list[tuple[float, bool]] = []
        self._down: dict[int, int] = {}  # pitch: its index in `keys`

    def key(self, pitch: int, velocity: int) -> None:
        if (index := self._down.pop(pitch, None)) is not None:
            self.keys[index] = self.keys[index]._replace(end=self.now)
        if velocity:
            self._down[pitch] = len(self.keys)
            self.keys.append(Key(self.now, self._end, pitch, velocity))

    def pedal(self, down: bool) -> None:
        self.pedalling.append((self.now, down))
