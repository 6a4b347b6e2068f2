"""The formats that libsndfile reads: WAV, AIFF, FLAC, Ogg and their kin."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile

_UNKNOWN_FRAMES = 2**62  # libsndfile reports more than this for a stream that states no length
_OVER_24_BITS = ("PCM_32", "DOUBLE")  # which float32 cannot hold


class _Forward(soundfile.SoundFile):
    def seekable(self) -> bool:
        """soundfile seeks after every read of a seekable file, which is slow in compressed formats."""
        return False


class SoundFile:
    """Raises OSError for whatever cannot be read."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._open() as sound:
            if not 0 < sound.frames < _UNKNOWN_FRAMES:
                raise OSError("the header states no length")
            self.sample_rate: int = sound.samplerate
            self.channels: int = sound.channels
            self.seconds: float = sound.frames / sound.samplerate
            self.subtype: str = sound.subtype
            self.dtype = "float64" if sound.subtype in _OVER_24_BITS else "float32"

    def blocks(self, frames: int) -> Iterator[np.ndarray]:
        with self._open() as sound:
            while len(block := sound.read(frames, dtype=self.dtype, always_2d=True)):
                yield block

    @contextmanager
    def _open(self) -> Iterator[soundfile.SoundFile]:
        try:
            sound = _Forward(self._path)
        except (soundfile.SoundFileError, TypeError, UnicodeError) as error:  # it balks at names like *.raw
            raise OSError(str(error)) from error
        try:
            with sound:
                yield sound
        except soundfile.SoundFileError as error:
            raise OSError(str(error)) from error
