"""A ring buffer between one writer that may never wait and one reader that may fall behind."""

import numpy as np

from follower.ports.audio.downmix import Samples


class Ring:
    """Whatever is lost is read as silence, so that the count of samples remains a true clock."""

    def __init__(self, frames: int, channels: int) -> None:
        self._samples = np.zeros((frames, channels), np.float32)
        self._claimed = 0  # frames that the writer has begun to write
        self._written = 0
        self._read = 0
        self.dropped = 0  # frames overwritten before they were read

    def write(self, block: Samples) -> None:
        """Copy in (frames, channels), allocating nothing."""
        size = len(self._samples)
        self._claimed = self._written + len(block)
        kept = block[-size:]
        start = (self._claimed - len(kept)) % size
        first = min(len(kept), size - start)
        self._samples[start : start + first] = kept[:first]
        self._samples[: len(kept) - first] = kept[first:]
        self._written = self._claimed

    def skip(self, frames: int) -> None:
        """Stand in for frames that the device lost."""
        self.write(np.broadcast_to(np.float32(0), (frames, self._samples.shape[1])))

    def read(self, most: int) -> Samples:
        """The next frames, perhaps none."""
        start, end = self._read, min(self._written, self._read + most)
        block = self._samples.take(np.arange(start, end), axis=0, mode="wrap")
        # Only now, because the writer may have come round during the copy.
        stale = min(max(self._claimed - len(self._samples) - start, 0), len(block))
        block[:stale] = 0
        self.dropped += stale
        self._read = end
        return block
