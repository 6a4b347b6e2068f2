"""Keeping what was heard, in a file that is readable at every moment."""

import logging
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from follower.errors import FollowerError
from follower.ports.audio.downmix import Samples
from follower.ports.midi.files import PerformanceWriter, Timed
from follower.ports.worker import Worker
from follower.support.files import check_writable, reason

_FLAC_STEPS = 2**23

Item = TypeVar("Item")

log = logging.getLogger("follower")


class _Recording(Generic[Item]):
    """A full disk ends the recording and nothing else."""

    def __init__(self, path: Path, suffixes: tuple[str, ...]) -> None:
        check_writable(path)
        if path.suffix and path.suffix.lower() not in suffixes:
            raise FollowerError(
                f"{path} cannot hold this recording. End its name in {' or '.join(suffixes)}."
            )
        if path.is_file() and path.stat().st_size:
            raise FollowerError(f"{path} exists, and may be the only copy of a take. Record to another name.")
        self._path = path
        self._is_empty = True
        try:
            self._file = self._create()
        except OSError as error:
            raise FollowerError(f"{path} cannot be written: {reason(error)}. Record elsewhere.") from error
        self._worker: Worker[Item] = Worker(self._file.write, self._report)

    def close(self) -> None:
        finished = self._worker.close(seconds=10)
        if finished:
            self._file.close()
        if self._is_empty and self._path.is_file():
            self._path.unlink()
        if self._worker.dropped or not finished:
            log.warning("The recording %s is incomplete: the disk did not keep up.", self._path)

    def _put(self, item: Item) -> None:
        self._is_empty = False
        self._worker.put(item)

    def _create(self) -> Any:
        raise NotImplementedError

    def _report(self, error: OSError) -> None:
        log.warning("The recording %s ends here: %s. The following goes on.", self._path, reason(error))


class KeyRecorder(_Recording[Timed]):
    def __init__(self, path: Path) -> None:
        super().__init__(path, (".mid", ".midi"))

    def keep(self, message: Timed) -> None:
        self._put(message)

    def _create(self) -> Any:
        return PerformanceWriter(self._path)


class Recorder(_Recording[Samples]):
    """Mono, as 32-bit float WAV or 24-bit FLAC."""

    def __init__(self, path: Path, sample_rate: int) -> None:
        self._sample_rate = sample_rate
        super().__init__(path, (".wav", ".flac"))

    def keep(self, samples: Samples) -> Samples:
        """Gives the samples as the file will hold them. Following those makes a replay exact."""
        if isinstance(self._file, _Flac):
            samples = np.clip(np.rint(samples * _FLAC_STEPS), -_FLAC_STEPS, _FLAC_STEPS - 1) / _FLAC_STEPS
        if len(samples):
            self._put(samples)
        return samples

    def _create(self) -> Any:
        return (_Flac if self._path.suffix.lower() == ".flac" else _Wave)(self._path, self._sample_rate)


class _Wave:
    """libsndfile writes the length only on closing; this writes it after every block."""

    def __init__(self, path: Path, sample_rate: int) -> None:
        self._file = path.open("wb", buffering=0)
        self._sample_rate = sample_rate
        self._size = 0

    def write(self, blocks: list[Samples]) -> None:
        self._file.seek(len(self._header()) + self._size)
        data = memoryview(np.concatenate(blocks).astype("<f4").tobytes())
        try:
            while data:  # a disk that is filling up takes a part
                count = self._file.write(data)
                data, self._size = data[count:], self._size + count
        finally:
            self._file.seek(0)
            self._file.write(self._header())

    def close(self) -> None:
        self._file.close()

    def _header(self) -> bytes:
        size = min(self._size, 2**32 - 64)  # past 4 GB it is an unfinished header, which a take may have
        form = struct.pack("<HHIIHHH", 3, 1, self._sample_rate, 4 * self._sample_rate, 4, 32, 0)
        chunks = b"WAVEfmt " + struct.pack("<I", len(form)) + form + b"data" + struct.pack("<I", size)
        return b"RIFF" + struct.pack("<I", len(chunks) + size) + chunks


class _Flac:
    """A FLAC stream that is never closed lacks only its stated length and its last tenth of a second."""

    def __init__(self, path: Path, sample_rate: int) -> None:
        import soundfile

        self._errors = (soundfile.SoundFileError, AssertionError)  # it asserts that all was written
        self._file = path.open("wb", buffering=0)
        try:
            self._sound = soundfile.SoundFile(
                self._file.fileno(), "w", sample_rate, 1, "PCM_24", format="FLAC", closefd=False
            )
        except self._errors as error:
            self._file.close()
            raise OSError("FLAC cannot be started there") from error

    def write(self, blocks: list[Samples]) -> None:
        try:
            self._sound.write((np.concatenate(blocks) * _FLAC_STEPS).astype(np.int32) << 8)
        except self._errors as error:
            raise OSError("the disk is full or gone") from error

    def close(self) -> None:
        with self._file, suppress(*self._errors):
            self._sound.close()
