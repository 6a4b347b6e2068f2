"""A recording as overlapping windows, a few at a time."""

from collections.abc import Iterator
from itertools import chain
from typing import Protocol

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Samples = NDArray[np.float32]

_BROKEN = 1e6


class Sound(Protocol):
    @property
    def sample_rate(self) -> int: ...

    def blocks(self) -> Iterator[Samples]:
        """Mono, from the beginning."""


def windows(take: Sound, rate: int, length: int, hop: int, first: int = 0) -> Iterator[Samples]:
    """Arrays of shape (windows, `length`) at `rate`. Window `n` is centred on sample `first + n * hop`."""
    resampler = soxr.ResampleStream(take.sample_rate, rate, 1)
    kept, skip = np.zeros(length // 2, np.float32), first
    ending = np.zeros(length * take.sample_rate // rate // 2 + 1, np.float32)
    for block in chain(take.blocks(), [ending]):
        clean = np.where(np.abs(block) < _BROKEN, block, np.float32(0))
        kept = np.r_[kept, resampler.resample_chunk(clean, last=block is ending)]
        if len(kept) >= skip + length:
            found = sliding_window_view(kept[skip:], length)[::hop]
            yield found
            skip += len(found) * hop
        kept, skip = kept[skip:], max(skip - len(kept), 0)
