"""Plays a take that is being replayed through the speakers."""

from collections import deque

import numpy as np
import soxr

from follower.events import Event
from follower.ports.audio.downmix import Samples, sane
from follower.ports.audio.speakers import SoundOutput
from follower.ports.audio.takes import AudioFile
from follower.session.stage import Stage
from follower.tracking.states import FRAME_SECONDS

_AHEAD_SECONDS = 0.5  # decoded before it is due


class TakeSink:
    def __init__(self, take: AudioFile, speakers: SoundOutput) -> None:
        resampler = soxr.ResampleStream(take.sample_rate, speakers.sample_rate, 1)
        self._blocks = (resampler.resample_chunk(sane(block)) for block in take.blocks())
        self._speakers = speakers
        self._decoded: deque[Samples] = deque()
        self._ahead = -_AHEAD_SECONDS
        self._playing: Samples = np.zeros(0, np.float32)
        self._decode()
        speakers.mixer.play("take", self)

    def load(self, stage: Stage) -> None:
        """The take goes on, whatever the piece."""

    def send(self, events: list[Event]) -> None:
        self._ahead -= FRAME_SECONDS
        if self._speakers.is_lost:
            self.render(round(FRAME_SECONDS * self._speakers.sample_rate))  # so that it comes back in time
        self._decode()

    def render(self, frames: int) -> Samples:
        sound, filled = np.zeros(frames, np.float32), 0
        while filled < frames and (len(self._playing) or self._decoded):
            if not len(self._playing):
                self._playing = self._decoded.popleft()
            piece, self._playing = np.split(self._playing, [frames - filled])
            sound[filled : filled + len(piece)] = piece
            filled += len(piece)
        return sound

    def _decode(self) -> None:
        while self._ahead < 0 and (block := next(self._blocks, None)) is not None:
            self._decoded.append(block)
            self._ahead += len(block) / self._speakers.sample_rate
