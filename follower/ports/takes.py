"""Reading a take, whatever its format. The content decides, not the extension."""

import stat
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Protocol, Self

import soundfile

from follower.errors import TakeError
from follower.files import PathLike, reason
from follower.ports.downmix import Downmix, Samples

SAMPLE_RATES = range(4_000, 768_001)
MOST_HOURS = 24
_BLOCK_FRAMES = 16384
_UNKNOWN_FRAMES = 2**62  # libsndfile reports more than this for a stream that states no length
_SCORE_SUFFIXES = {".musicxml", ".xml", ".mxl", ".mei", ".krn", ".abc", ".asco", ".mscz"}


class Decoder(Protocol):
    sample_rate: int
    channels: int
    seconds: float
    subtype: str | None

    def blocks(self) -> Iterator[Samples]: ...


@dataclass(frozen=True)
class Take:
    """An audio file. Every reading starts at its beginning and holds the file open only while it lasts."""

    path: Path
    channel: int | None
    sample_rate: int
    channels: int
    seconds: float  # as the file states it: an estimate for some compressed formats
    subtype: str | None  # soundfile's name for the sample format, if soundfile reads this file
    _decoder: Decoder

    def blocks(self) -> Iterator[Samples]:
        """Mono samples: the chosen channel, or all of them mixed."""
        return map(Downmix(self.channels, self.channel), self.channel_blocks())

    def channel_blocks(self) -> Iterator[Samples]:
        """Samples as they are in the file, shaped (frames, channels)."""
        frames = 0
        try:
            for block in self._decoder.blocks():
                frames += len(block)
                check_length(self.path, frames / self.sample_rate)
                yield block
        except (OSError, soundfile.SoundFileError) as error:
            minutes, seconds = divmod(frames // self.sample_rate, 60)
            raise TakeError(
                f"{self.path} is damaged or cut off at {minutes}:{seconds:02}. Copy or export it again."
            ) from error
        if not frames:
            raise TakeError(f"{self.path} holds no samples. Record or export it again.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass


def is_midi(path: PathLike) -> bool:
    """Whether this is a standard MIDI file, plain or wrapped in RIFF."""
    head = _head(Path(path))
    return head.startswith(b"MThd") or head[8:12] == b"RMID"


def is_audio(path: PathLike) -> bool:
    try:
        open_take(path)
    except TakeError:
        return False
    return True


def open_take(path: PathLike, channel: int | None = None) -> Take:
    """`channel` counts from 1; without it all channels are mixed."""
    path = Path(path)
    if is_midi(path):
        raise TakeError(f"{path} is a MIDI file, not a recording. Give the score first, then the take.")
    decoder = _decoder_for(path)
    if decoder.sample_rate not in SAMPLE_RATES:
        raise TakeError(
            f"{path} has a sample rate of {decoder.sample_rate} Hz. "
            f"Export it at a rate from {SAMPLE_RATES[0]} to {SAMPLE_RATES[-1]} Hz."
        )
    if channel is not None and not 1 <= channel <= decoder.channels:
        raise TakeError(f"{path} has no channel {channel}. Choose one from 1 to {decoder.channels}.")
    check_length(path, decoder.seconds)
    return Take(
        path, channel, decoder.sample_rate, decoder.channels, decoder.seconds, decoder.subtype, decoder
    )


def check_length(path: Path, seconds: float) -> None:
    if seconds > MOST_HOURS * 3600:
        raise TakeError(f"{path} is longer than {MOST_HOURS} hours. Cut it into shorter takes.")


def _head(path: Path) -> bytes:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise TakeError(f"{path} is not a file. Give a recording, such as a WAV, FLAC or MP3 file.")
        with path.open("rb") as file:
            head = file.read(64)
    except FileNotFoundError:
        raise TakeError(f"There is no take {path}. Check its name and folder.") from None
    except OSError as error:
        raise TakeError(f"{path} cannot be read: {reason(error)}. Check the file and its folder.") from error
    if not head:
        raise TakeError(f"{path} is empty. Record or copy it again.")
    return head


def _decoder_for(path: Path) -> Decoder:
    head = _head(path)
    with path.open("rb") as file:
        unfinished = head[8:12] == b"WAVE" and _is_unfinished(file)
    # Only containers that libsndfile reads exactly: on MP3 it guesses the length and prints its complaints.
    if not unfinished and head[:4] in (
        b"RIFF",
        b"RIFX",
        b"RF64",
        b"riff",
        b"FORM",
        b"fLaC",
        b"OggS",
        b"caff",
    ):
        try:
            return _Sndfile(path)
        except (soundfile.SoundFileError, TypeError, UnicodeError):  # it balks at some names, such as *.raw
            pass

    from follower.ports.media import MediaFile

    try:
        return MediaFile(path, ignore_length=unfinished)
    except OSError as error:
        if path.suffix.lower() in _SCORE_SUFFIXES or head.lstrip(b"\xef\xbb\xbf").startswith(b"<?xml"):
            message = f"{path} is a score, not a recording. Give the score first, then the take."
        else:
            message = f"{path} holds no sound that can be read. Export it as WAV, FLAC or MP3."
        raise TakeError(message) from error


def _is_unfinished(file: BinaryIO) -> bool:
    """Whether samples go on past the length in a WAV header, as when the recorder lost power."""
    file.seek(12)
    long_size = None  # RF64 keeps the length in a chunk of its own
    for _ in range(1000):
        if len(header := file.read(8)) < 8:
            break
        name, size = struct.unpack("<4sI", header)
        start = file.tell()
        if name == b"ds64":
            long_size = int.from_bytes(file.read(16)[8:], "little")
        if name == b"data":
            size = long_size if size == 0xFFFFFFFF and long_size is not None else size
            end = file.seek(0, 2)
            file.seek(min(start + size, end))
            after = file.read(256).removeprefix(b"\0" * (size % 2))
            is_chunk = all(32 <= letter < 127 for letter in after[:4]) and (
                int.from_bytes(after[4:8], "little") <= end - start - size
            )
            return len(after) > 128 and not is_chunk and not after.startswith(b"ID3")
        file.seek(start + size + size % 2)
    return False


class _Forward(soundfile.SoundFile):
    def seekable(self) -> bool:
        """soundfile seeks after every read of a seekable file, which is slow in compressed formats."""
        return False


class _Sndfile:
    def __init__(self, path: Path) -> None:
        self._path = path
        with _Forward(path) as sound:
            if not 0 < sound.frames < _UNKNOWN_FRAMES:
                raise soundfile.SoundFileError("The header states no length.")
            self.sample_rate: int = sound.samplerate
            self.channels: int = sound.channels
            self.seconds: float = sound.frames / sound.samplerate
            self.subtype: str | None = sound.subtype

    def blocks(self) -> Iterator[Samples]:
        with _Forward(self._path) as sound:
            while len(block := sound.read(_BLOCK_FRAMES, dtype="float32", always_2d=True)):
                yield block
