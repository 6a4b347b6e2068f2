"""Batches for training: streams that each run through one clip after another, a few pitches at a time."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from follower.hearing.layout import BANDS, CHANGE_LAG, CHANNELS, OFFSETS
from follower.hearing.spectrum import BINS, PITCHES, VIEWS, Floats
from follower.support.compiled import kernel
from training.clips import FRAMES, SCALE, Bytes

STREAMS, WATCHED, WINDOW = 16, 12, 60  # clips, pitches of each, and frames in one step
_PAD = 128
_CONFUSED = (-24, -19, -12, -12, -12, -7, -2, -1, -1, 1, 1, 2, 7, 12, 12, 12, 19, 19, 24, 28)


@kernel
def look(
    views: Bytes, first: int, pitches: NDArray[np.int64], local: Floats, whole: Floats, stream: int
) -> None:
    """Fill one stream of `local` (frames, streams, pitches, inputs) and `whole` (frames, streams, inputs)."""
    row = np.zeros((BINS + 2 * _PAD) * CHANNELS, np.float32)
    for frame in range(len(local)):
        now, earlier = views[first + frame], views[max(first + frame - CHANGE_LAG, 0)]
        bands = whole[frame, stream]
        bands[:] = 0
        for index in range(BINS):
            at, band = (_PAD + index) * CHANNELS, index // (BINS // BANDS) * CHANNELS
            for view in range(VIEWS):
                value = np.float32(now[index, view]) * np.float32(1 / SCALE)
                row[at + view] = value - np.float32(0.5)
                bands[band + view] += value
            for view in range(CHANNELS - VIEWS):
                change = (np.float32(now[index, view]) - np.float32(earlier[index, view])) * np.float32(
                    3 / SCALE
                )
                row[at + VIEWS + view] = change
                bands[band + VIEWS + view] += max(change, np.float32(0))
        bands *= np.float32(BANDS / BINS)
        for column, pitch in enumerate(pitches):
            out = local[frame, stream, column]
            for offset in range(0, len(OFFSETS), 3):
                source, target = np.uint64((_PAD + 3 * pitch + OFFSETS[offset]) * CHANNELS), offset * CHANNELS
                for index in range(3 * CHANNELS):
                    out[np.uint64(target + index)] = row[source + np.uint64(index)]


def inputs(frames: int, streams: int, pitches: int) -> tuple[Floats, Floats]:
    local = np.zeros((frames, streams, pitches, len(OFFSETS) * CHANNELS), np.float32)
    return local, np.zeros((frames, streams, BANDS * CHANNELS), np.float32)


def _watched(rng: Generator, labels: Bytes) -> NDArray[np.int64]:
    """Mostly pitches that are played, some that are easily taken for them, and some at random."""
    pitches = rng.integers(PITCHES, size=WATCHED)
    onsets = np.sqrt((labels == 1).sum(axis=0))
    if count := min(np.count_nonzero(onsets), 7):
        pitches[:count] = rng.choice(PITCHES, count, replace=False, p=onsets / onsets.sum())
        near = rng.choice(pitches[:count], WATCHED - 1 - count) + rng.choice(_CONFUSED, WATCHED - 1 - count)
        pitches[count:-1] = near.clip(0, PITCHES - 1)
    return pitches


def batches(rng: Generator, views: Bytes, labels: Bytes) -> Iterator[tuple[Floats, Floats, NDArray, Bytes]]:
    """Local and whole inputs, pitches and classes. Each batch goes on where the one before it ended."""
    local, whole = inputs(WINDOW, STREAMS, WATCHED)
    pitches, classes = np.zeros((STREAMS, WATCHED), np.int64), np.zeros((WINDOW, STREAMS, WATCHED), np.uint8)
    clips = rng.integers(len(views), size=STREAMS)
    firsts = np.arange(STREAMS) * WINDOW % FRAMES
    while True:
        for stream, first in enumerate(firsts):
            if first == 0:
                clips[stream] = rng.integers(len(views))
                pitches[stream] = _watched(rng, labels[clips[stream]])
            look(views[clips[stream]], first, pitches[stream], local, whole, stream)
            classes[:, stream] = labels[clips[stream], first : first + WINDOW][:, pitches[stream]]
        yield local, whole, pitches, classes
        firsts = (firsts + WINDOW) % FRAMES
