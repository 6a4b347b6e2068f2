"""The four things that can be followed: a microphone, a keyboard, and a file of either."""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import Protocol

from numpy.typing import ArrayLike

from follower.events import Event
from follower.ports.audio.microphone import Microphone
from follower.ports.audio.recorder import KeyRecorder, Recorder
from follower.ports.audio.takes import is_midi, open_take
from follower.ports.midi.devices import MidiIn
from follower.ports.midi.files import Timed, read_performance
from follower.ports.midi.keys import Keyboard, KeyDecoder
from follower.support.files import PathLike
from follower.tracking.states import FRAME_SECONDS

_TAIL_SECONDS = 1.0  # followed after the last key of a file


class Listener(Keyboard, Protocol):
    """What a source needs of a `Stage`."""

    def start(self) -> None: ...
    def frames(self, samples: ArrayLike, /) -> Iterator[list[Event]]: ...
    def wait(self, seconds: float, /) -> Iterator[list[Event]]: ...


class Source(Protocol):
    name: str
    sample_rate: int | None  # None for keys
    seconds: float | None  # None when it is live
    is_recorded: bool

    def frames(self, stage: Listener) -> Iterator[list[Event]]:
        """Drive the stage, and give each frame's events."""


def take_source(path: PathLike, channel: int | None = None) -> Source:
    return KeysSource(Path(path)) if is_midi(path) else TakeSource(Path(path), channel)


def live_source(
    stack: ExitStack,
    device: int | str | None = None,
    channel: int | None = None,
    midi_in: int | str | None = None,
    record: PathLike | None = None,
) -> Source:
    """What it opens is closed with `stack`."""
    path = None if record is None else Path(record)
    return (
        MicrophoneSource(stack, device, channel, path)
        if midi_in is None
        else KeyboardSource(stack, midi_in, path)
    )


class TakeSource:
    is_recorded = False

    def __init__(self, path: Path, channel: int | None) -> None:
        self.take = open_take(path, channel)
        self.name = str(path)
        self.sample_rate: int | None = self.take.sample_rate
        self.seconds: float | None = self.take.seconds

    def frames(self, stage: Listener) -> Iterator[list[Event]]:
        stage.start()
        for block in self.take.blocks():
            yield from stage.frames(block)


class MicrophoneSource:
    seconds: float | None = None

    def __init__(
        self, stack: ExitStack, device: int | str | None, channel: int | None, record: Path | None
    ) -> None:
        self.microphone = stack.enter_context(Microphone(device, channel))
        self.name = self.microphone.name
        self.sample_rate: int | None = self.microphone.sample_rate
        self.is_recorded = record is not None
        self._recorder = None if record is None else Recorder(record, self.microphone.sample_rate)
        if self._recorder:
            stack.callback(self._recorder.close)

    def frames(self, stage: Listener) -> Iterator[list[Event]]:
        """The microphone is running when this returns."""
        self.microphone.start()
        blocks = self.microphone.blocks()
        kept = map(self._recorder.keep, blocks) if self._recorder else blocks
        return (events for block in kept for events in stage.frames(block))


class KeysSource:
    is_recorded = False
    sample_rate: int | None = None

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        self._messages = read_performance(path)
        self.seconds: float | None = self._messages[-1][0] + _TAIL_SECONDS

    def frames(self, stage: Listener) -> Iterator[list[Event]]:
        stage.start()
        waiting, keys = deque(self._messages), KeyDecoder(stage)
        for frame in range(1, round((self.seconds or 0) / FRAME_SECONDS) + 1):
            while waiting and waiting[0][0] < frame * FRAME_SECONDS - 1e-6:
                keys.play(waiting.popleft()[1])
            yield from stage.wait(FRAME_SECONDS)


class KeyboardSource:
    sample_rate: int | None = None
    seconds: float | None = None

    def __init__(self, stack: ExitStack, port: int | str, record: Path | None) -> None:
        self._port = MidiIn(port)
        stack.callback(self._port.close)
        self.name = self._port.name
        self.is_recorded = record is not None
        self._recorder = None if record is None else KeyRecorder(record)
        if self._recorder:
            stack.callback(self._recorder.close)

    def frames(self, stage: Listener) -> Iterator[list[Event]]:
        self._port.messages.clear()
        return self._frames(stage, time.perf_counter())

    def _frames(self, stage: Listener, origin: float) -> Iterator[list[Event]]:
        waiting, keys = self._port.messages, KeyDecoder(stage)
        for frame in count(1):
            end = frame * FRAME_SECONDS
            time.sleep(max(origin + end - time.perf_counter(), 0))
            while waiting and waiting[0][0] < origin + end:
                arrived, message = waiting.popleft()
                if keys.play(message) and self._recorder:
                    # Inside this frame whatever the rounding, so that a replay has it in the same one.
                    timed: Timed = min(max(arrived - origin, end - FRAME_SECONDS), end - 0.001), message
                    self._recorder.keep(timed)
            yield from stage.wait(FRAME_SECONDS)
