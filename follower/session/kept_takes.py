"""Stands between a live source and its session: judges the input, and records takes on request."""

import math
import threading
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from follower.events import Event
from follower.ports.audio.downmix import Samples
from follower.ports.audio.recorder import KeyRecorder, Recorder
from follower.ports.midi.devices import SUSTAIN
from follower.score.midi_file import CONTROL, NOTE_OFF, NOTE_ON
from follower.session.sources import Listener, Source

_QUIET = 10 ** (-56 / 20)  # a peak below this is no instrument
_CLIPPED, _CLIPPED_SAMPLES = 0.99, 3
_SILENT_SECONDS, _DEAD_SECONDS, _CLIPPING_SECONDS = 8.0, 3.0, 4.0
_RUN_UP_SECONDS = 3.0  # at most so much from before a take's beginning can be part of it

Heard = Samples | tuple[int, int, int]  # sound, or a MIDI message


class TappedSource:
    """A source that can record. `begin` and `end` may be called from any thread."""

    is_recorded = False

    def __init__(self, source: Source) -> None:
        self.name, self.sample_rate, self.seconds = source.name, source.sample_rate, source.seconds
        self.suffix = ".flac" if source.sample_rate else ".mid"
        self.time = 0.0  # seconds heard
        self.take: Path | None = None
        self._source, self._lock = source, threading.RLock()
        self._recent: deque[tuple[float, Heard]] = deque()
        self._sound: Recorder | None = None
        self._keys: KeyRecorder | None = None
        self._began, self._has_sounded = 0.0, False
        self._alive, self._clipped = 0.0, -math.inf  # when a sample last was not 0, and last clipped

    @property
    def fault(self) -> str:
        """Of the input: "dead" if it is all zeros, "silent" if it never was loud, "clipping", or nothing."""
        if self.sample_rate is None:
            return ""
        if self.time - self._clipped < _CLIPPING_SECONDS:
            return "clipping"
        if self.time - self._alive > _DEAD_SECONDS * (10 if self._has_sounded else 1):  # perhaps a noise gate
            return "dead"
        return "silent" if self.time > _SILENT_SECONDS and not self._has_sounded else ""

    @property
    def take_seconds(self) -> float:
        return self.time - self._began if self.take else 0.0

    def frames(self, stage: Listener) -> Iterator[list[Event]]:
        return self._source.frames(_Tap(self, stage))

    def begin(self, path: Path, *, run_up: bool) -> None:
        """With `run_up` the take holds the last seconds too: a first note is only known once it is past."""
        with self._lock:
            if self.sample_rate:
                self._sound = Recorder(path, self.sample_rate)
            else:
                self._keys = KeyRecorder(path)
            earlier = list(self._recent) if run_up else []
            self.take, self._began = path, earlier[0][0] if earlier else self.time
            for time, heard in earlier:
                self._record(time, heard)

    def end(self) -> Path | None:
        """The take that was being recorded, once it is on the disk."""
        with self._lock:
            take, recorder = self.take, self._sound or self._keys
            self.take = self._sound = self._keys = None
            self._recent.clear()
        if recorder:
            recorder.close()
        return take if take and take.exists() else None

    def hear(self, heard: Heard) -> None:
        with self._lock:
            self._recent.append((self.time, heard))
            while self._recent[0][0] < self.time - _RUN_UP_SECONDS:
                self._recent.popleft()
            self._record(self.time, heard)

    def hear_sound(self, samples: Samples) -> None:
        assert self.sample_rate
        self.hear(samples)
        self.time += len(samples) / self.sample_rate
        sizes = np.abs(samples)
        if peak := sizes.max():
            self._alive, self._has_sounded = self.time, self._has_sounded or peak > _QUIET
        if peak >= _CLIPPED and np.count_nonzero(sizes >= _CLIPPED) >= _CLIPPED_SAMPLES:
            self._clipped = self.time

    def _record(self, time: float, heard: Heard) -> None:
        if isinstance(heard, tuple):
            if self._keys:
                self._keys.keep((time - self._began, heard))
        elif self._sound:
            self._sound.keep(heard)


class _Tap:
    def __init__(self, source: TappedSource, stage: Listener) -> None:
        self._source, self._stage = source, stage

    def start(self) -> None:
        self._stage.start()

    def frames(self, samples: ArrayLike) -> Iterator[list[Event]]:
        if len(block := np.array(samples, np.float32)):
            self._source.hear_sound(block)
        return self._stage.frames(block)

    def key(self, pitch: int, velocity: int) -> None:
        self._source.hear((NOTE_ON if velocity else NOTE_OFF, pitch, velocity))
        self._stage.key(pitch, velocity)

    def pedal(self, down: bool) -> None:
        self._source.hear((CONTROL, SUSTAIN, 127 * down))
        self._stage.pedal(down)

    def wait(self, seconds: float) -> Iterator[list[Event]]:
        self._source.time += seconds
        return self._stage.wait(seconds)
