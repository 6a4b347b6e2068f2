"""The microphone as an unbroken run of mono samples."""

import logging
import threading
import time
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from follower.errors import DeviceError
from follower.ports.audio.downmix import Downmix, Samples, sane
from follower.ports.audio.ring import Ring
from follower.ports.audio.soundcard import Stream, find_device

_RING_SECONDS = 20
_WAIT_SECONDS = 0.02
# Exact zeros for this long bring a hint: soon if nothing else has ever come, late if it may be a noise gate.
_ZEROS_SECONDS = {False: 3, True: 30}

log = logging.getLogger("follower")


class Microphone:
    def __init__(self, device: int | str | None = None, channel: int | None = None) -> None:
        """`channel` counts from 1; without it the first two are mixed."""
        found = find_device(device, "input")
        if channel is not None and not 1 <= channel <= found.channels:
            raise DeviceError(
                f'The audio input "{found.name}" has no channel {channel}. '
                f"Choose one from 1 to {found.channels}."
            )
        self._used = slice(0, min(2, found.channels)) if channel is None else slice(channel - 1, channel)
        self._stream = Stream(found, "input", self._used.stop, self._hear)
        self.name = found.name
        self.sample_rate = self._stream.sample_rate
        self.latency = self._stream.latency
        self.overflows = 0
        channels = self._used.stop - self._used.start
        self._ring = Ring(_RING_SECONDS * self.sample_rate, channels)
        self._downmix = Downmix(channels)
        self._arrived = threading.Event()
        self._skipped = 0
        self._heard_at = time.perf_counter()
        self._next_at = 0.0  # the device's own time for the block to come
        self._zeros, self._has_sounded = 0, False

    @property
    def dropped(self) -> int:
        """Samples that were lost to overflows and replaced by silence."""
        return self._skipped + self._ring.dropped

    def start(self) -> None:
        self._heard_at = time.perf_counter()
        self._stream.start()

    def blocks(self) -> Iterator[Samples]:
        """Endless. A block may be empty, and is silence while the device is gone."""
        silent_until, has_warned = 0.0, False
        while True:
            self._arrived.clear()
            dropped, block = self._ring.dropped, self._ring.read(self.sample_rate // 10)
            if len(block):
                samples = sane(self._downmix(block))
                if self._ring.dropped == dropped:
                    self._notice_zeros(samples)
                if not has_warned and (self.overflows or self.dropped):
                    has_warned = True
                    log.warning("The audio input overflowed: the computer is too busy. Going on.")
                yield samples
            elif not self._arrived.wait(_WAIT_SECONDS):
                silent_until = max(silent_until, self._heard_at)
                seconds = min(time.perf_counter() - silent_until, _RING_SECONDS) if self._stream.lost else 0
                silent_until += seconds
                yield np.zeros(round(seconds * self.sample_rate), np.float32)

    def close(self) -> None:
        self._stream.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _hear(self, block: Samples, times: Any, status: Any) -> None:
        """The sound card's callback."""
        now, seconds = time.perf_counter(), len(block) / self.sample_rate
        if status.input_overflow and not self._stream.lost:
            self.overflows += 1
            # Some drivers give no time stamps.
            stamped = times.inputBufferAdcTime and self._next_at
            gap = times.inputBufferAdcTime - self._next_at if stamped else now - self._heard_at - seconds
            missing = round(min(max(gap, 0), _RING_SECONDS) * self.sample_rate)
            self._skipped += missing
            self._ring.skip(missing)
        self._ring.write(block[:, self._used])
        self._heard_at, self._next_at = now, times.inputBufferAdcTime + seconds
        self._arrived.set()

    def _notice_zeros(self, samples: Samples) -> None:
        if samples.any():
            self._zeros, self._has_sounded = 0, True
            return
        limit = _ZEROS_SECONDS[self._has_sounded] * self.sample_rate
        if self._zeros < limit <= self._zeros + len(samples):
            log.warning(
                'The audio input "%s" gives only zeros. Check that it is not muted, and that this terminal '
                "has permission to use the microphone (in the system's privacy settings).",
                self.name,
            )
        self._zeros += len(samples)
