"""A browser as the microphone and the speaker. web/audio_link.py carries their samples."""

import queue
import threading
import time
from collections.abc import Callable, Iterator

import numpy as np

from follower.events import Event
from follower.ports.audio.downmix import Samples, sane
from follower.ports.audio.speakers import Mixer
from follower.session.sources import Listener

USUAL_RATE = 48_000
_WAIT_SECONDS = 0.05
_LOST_SECONDS = 0.5  # without a request for sound


class BrowserMicrophone:
    """While a browser `is_expected`, time stands still between its blocks, so that a gap can be filled later.

    Otherwise it hears silence.
    """

    name = "the browser"
    seconds: float | None = None
    is_recorded = False

    def __init__(self, sample_rate: int = USUAL_RATE) -> None:
        self.sample_rate: int | None = sample_rate
        self.is_expected = False
        self._rate = sample_rate
        self._blocks: queue.SimpleQueue[tuple[Samples, Callable[[], None]]] = queue.SimpleQueue()

    @property
    def backlog(self) -> int:
        """Blocks that have not been followed yet."""
        return self._blocks.qsize()

    def put(self, samples: Samples, when_followed: Callable[[], None]) -> None:
        """`when_followed` is called in the engine's thread."""
        self._blocks.put((samples, when_followed))

    def catch_up(self, seconds: float) -> None:
        """Return when all that has come so far is followed, or after so many seconds."""
        followed = threading.Event()
        self.put(np.zeros(0, np.float32), followed.set)
        followed.wait(seconds)

    def frames(self, stage: Listener) -> Iterator[list[Event]]:
        while True:
            asked = time.perf_counter()
            try:
                samples, when_followed = self._blocks.get(timeout=_WAIT_SECONDS)
            except queue.Empty:
                silent = 0.0 if self.is_expected else min(time.perf_counter() - asked, 1.0)
                yield from stage.frames(np.zeros(round(silent * self._rate), np.float32))
                yield []  # so that commands are obeyed meanwhile
            else:
                yield from stage.frames(sane(samples))
                when_followed()


class BrowserSpeaker:
    """The browser asks for each block, so its clock is the only one. `latency` is its whole round trip."""

    def __init__(self, sample_rate: int = USUAL_RATE) -> None:
        self.mixer, self.sample_rate, self.latency = Mixer(), sample_rate, 0.0
        self._is_started, self._asked = False, -_LOST_SECONDS

    @property
    def is_lost(self) -> bool:
        return time.monotonic() - self._asked > _LOST_SECONDS

    def start(self) -> None:
        self._is_started = True

    def render(self, frames: int) -> Samples:
        """Shape (frames, 2)."""
        self._asked = time.monotonic()
        return self.mixer.render(frames) if self._is_started else np.zeros((frames, 2), np.float32)
