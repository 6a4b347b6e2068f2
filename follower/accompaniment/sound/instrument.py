"""What turns the accompanist's messages into samples."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from follower.accompaniment.backing import Backing
from follower.accompaniment.intonation import given_semitones
from follower.accompaniment.messages import Message
from follower.accompaniment.programs import programs_of
from follower.score.model import Score
from follower.support.files import PathLike

Samples = NDArray[np.float32]


class Instrument(Protocol):
    def send(self, message: Message) -> None: ...
    def close(self) -> None: ...

    def render(self, frames: int) -> Samples:
        """Shape (frames, 2)."""


def instrument(
    score: Score,
    sample_rate: int,
    soundfont: PathLike | None = None,
    tuning: float | None = None,
    backing: Backing | None = None,
) -> Instrument:
    """Ready to play when it returns. `tuning` is the hertz of the A above middle C."""
    notes: Instrument
    if soundfont is None:
        from follower.accompaniment.sound.sampler import Sampler

        notes = Sampler(programs_of(score), sample_rate, given_semitones(tuning))
    else:
        from follower.accompaniment.sound.soundfont import SoundFont

        notes = SoundFont(score, sample_rate, soundfont, tuning or 440.0)
    if backing is None:
        return notes
    from follower.accompaniment.sound.stretcher import Stretcher

    return _Together(notes, Stretcher(backing, sample_rate))


class _Together:
    def __init__(self, first: Instrument, second: Instrument) -> None:
        self._first, self._second = first, second

    def send(self, message: Message) -> None:
        self._first.send(message)
        self._second.send(message)

    def render(self, frames: int) -> Samples:
        return self._first.render(frames) + self._second.render(frames)

    def close(self) -> None:
        self._first.close()
        self._second.close()
