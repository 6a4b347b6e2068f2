"""The speakers: the accompanist's instrument, a take that is being replayed, or both."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from follower.accompaniment.sound.instrument import Instrument
from follower.events import Event, Play, Release
from follower.ports.audio.downmix import Samples, sane
from follower.ports.audio.soundcard import Stream, find_device
from follower.ports.audio.takes import AudioFile

_AHEAD_SECONDS = 0.5  # of a take, decoded before it is due
_MOST_WAITING = 10_000


class Speakers:
    def __init__(self, device: int | str | None = None) -> None:
        found = find_device(device, "output")
        self._stream = Stream(found, "output", min(2, found.channels), self._fill)
        self.sample_rate = self._stream.sample_rate
        self.latency = self._stream.latency
        self.instrument: Instrument | None = None
        self._notes: deque[Play | Release] = deque(maxlen=_MOST_WAITING)
        self._take: Iterator[Samples] = iter(())
        self._decoded: deque[Samples] = deque()
        self._decoded_frames = 0
        self._playing: Samples = np.zeros(0, np.float32)

    def play_along(self, take: AudioFile) -> None:
        import soxr

        resampler = soxr.ResampleStream(take.sample_rate, self.sample_rate, 1)
        self._take = (resampler.resample_chunk(sane(block)) for block in take.blocks())
        self.keep_up(0.0)

    def keep_up(self, seconds: float) -> None:
        """Decode the take to a little past this time."""
        if self._stream.lost:
            self._decoded.clear()
        while self._decoded_frames < (seconds + _AHEAD_SECONDS) * self.sample_rate:
            if (block := next(self._take, None)) is None:
                return
            self._decoded.append(block)
            self._decoded_frames += len(block)

    def start(self) -> None:
        self._stream.start()

    def send(self, events: list[Event]) -> None:
        # Notes that piled up while the device was gone would all sound at once on its return.
        for event in events:
            if isinstance(event, Release) or (isinstance(event, Play) and not self._stream.lost):
                self._notes.append(event)

    def close(self) -> None:
        self._stream.close()

    def _fill(self, block: Samples, times: Any, status: Any) -> None:
        """The sound card's callback."""
        sound = np.zeros(len(block), np.float32)
        if self.instrument:
            while self._notes:
                self.instrument.send(self._notes.popleft())
            sound += self.instrument.render(len(block))
        filled = 0
        while filled < len(sound) and (len(self._playing) or self._decoded):
            if not len(self._playing):
                self._playing = self._decoded.popleft()
            piece, self._playing = np.split(self._playing, [len(sound) - filled])
            sound[filled : filled + len(piece)] += piece
            filled += len(piece)
        block[:, :2] = np.clip(sound, -1, 1)[:, None]
        block[:, 2:] = 0
