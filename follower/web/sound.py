"""A take as every browser can play it, and its outline for the waveform.

Browsers differ in the formats they read, in what they do with an encoder's delay, and in how exactly they
seek. A WAV file of the very samples that were followed is the same in all of them.
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import soundfile
import soxr
from aiohttp import web
from numpy.typing import NDArray

from follower.alignment.takes import SoundTake
from follower.errors import TakeError

PEAKS_PER_SECOND = 200
_RATE = 48_000
_WAV_BYTES = 3.8e9  # a little under what its header can count


def write_playable(take: SoundTake, path: Path, progress: Callable[[float], None]) -> NDArray[np.float32]:
    """Returns the largest sample of each 1/PEAKS_PER_SECOND s. `progress` is told the share that is done."""
    is_stereo = take.channels == 2 and take.seconds * _RATE * 4 < _WAV_BYTES
    channels = 2 if is_stereo else 1
    rate = _RATE if take.seconds * _RATE * 2 < _WAV_BYTES else 16_000
    hop = rate // PEAKS_PER_SECOND
    resampler = soxr.ResampleStream(take.sample_rate, rate, channels)
    peaks, waiting = [], np.zeros(0, np.float32)

    def resampled() -> Iterator[NDArray[np.float32]]:
        for block in take.channel_blocks() if is_stereo else take.blocks():
            samples = np.nan_to_num(block).clip(-1, 1).reshape(-1, channels)
            yield resampler.resample_chunk(np.ascontiguousarray(samples, np.float32))
        yield resampler.resample_chunk(np.zeros((0, channels), np.float32), last=True)

    try:
        with soundfile.SoundFile(path, "w", rate, channels, "PCM_16", format="WAV") as file:
            for block in resampled():
                file.write(block.clip(-1, 1))
                waiting = np.r_[waiting, np.maximum(np.abs(block[:, 0]), np.abs(block[:, -1]))]
                whole = len(waiting) // hop * hop
                peaks.append(waiting[:whole].reshape(-1, hop).max(axis=1))
                waiting = waiting[whole:]
                progress(min(file.frames / rate / max(take.seconds, 1e-3), 1.0))
    except (OSError, soundfile.SoundFileError) as error:
        raise TakeError(
            f"{take.path.name} cannot be played: no copy fits in {path.parent}. Free some space there."
        ) from error
    return np.concatenate(peaks)


def wav_response(path: Path) -> web.FileResponse:
    return web.FileResponse(path, headers={"Content-Type": "audio/wav"})
