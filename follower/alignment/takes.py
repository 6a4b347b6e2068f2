"""What alignment needs of a take. The files themselves are read in `ports`."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]


class SoundTake(Protocol):
    """A recording that can be read any number of times."""

    @property
    def path(self) -> Path: ...
    @property
    def sample_rate(self) -> int: ...
    @property
    def channels(self) -> int: ...
    @property
    def seconds(self) -> float: ...
    @property
    def subtype(self) -> str | None: ...

    def blocks(self) -> Iterator[Samples]:
        """Mono."""

    def channel_blocks(self) -> Iterator[Samples]:
        """Shaped (frames, channels)."""


class Key(NamedTuple):
    start: float  # seconds
    end: float
    pitch: int
    velocity: int


@dataclass(frozen=True)
class KeyTake:
    """A performance on a MIDI keyboard, in order of time."""

    path: Path
    keys: tuple[Key, ...]
    pedal: tuple[tuple[float, bool], ...] = ()

    @property
    def seconds(self) -> float:
        return max(key.end for key in self.keys)


Take = SoundTake | KeyTake
