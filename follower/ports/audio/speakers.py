"""The speakers, which mix whatever sounds: the accompaniment, a take that is being replayed."""

import threading
from typing import Any, Protocol

import numpy as np

from follower.ports.audio.downmix import Samples
from follower.ports.audio.soundcard import Stream, find_device


class Voice(Protocol):
    def render(self, frames: int) -> Samples:
        """The next samples, of shape (frames,) or (frames, 2). The sound card's thread calls it."""


class Mixer:
    """Voices by name, summed."""

    def __init__(self) -> None:
        self._voices: dict[str, Voice] = {}
        self._lock = threading.Lock()

    def play(self, name: str, voice: Voice | None) -> None:
        """Replace the voice of this name. When this returns, the old one is no longer in use."""
        with self._lock:
            self._voices.pop(name, None)
            if voice is not None:
                self._voices[name] = voice

    def render(self, frames: int) -> Samples:
        """Shape (frames, 2), within full scale."""
        sound = np.zeros((frames, 2), np.float32)
        with self._lock:
            for voice in self._voices.values():
                sound += voice.render(frames).reshape(frames, -1)
        return np.clip(sound, -1, 1, out=sound)


class SoundOutput(Protocol):
    """Whatever plays a mixer: a sound card, or a browser."""

    mixer: Mixer
    sample_rate: int
    latency: float  # seconds

    @property
    def is_lost(self) -> bool:
        """Whether the device is gone for now, so that nothing is rendered."""


class Speakers:
    def __init__(self, device: int | str | None = None) -> None:
        found = find_device(device, "output")
        self.mixer = Mixer()
        self._stream = Stream(found, "output", min(2, found.channels), self._fill)
        self.sample_rate = self._stream.sample_rate
        self.latency = self._stream.latency

    @property
    def is_lost(self) -> bool:
        return self._stream.lost

    def start(self) -> None:
        self._stream.start()

    def close(self) -> None:
        self._stream.close()

    def _fill(self, block: Samples, times: Any, status: Any) -> None:
        """The sound card's callback."""
        sound = self.mixer.render(len(block))
        block[:, :2] = sound if block.shape[1] > 1 else sound.mean(axis=1, keepdims=True)
        block[:, 2:] = 0
