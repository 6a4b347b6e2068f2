"""Reading a take, whatever its format. The content decides, not the extension."""

import stat
from codecs import BOM_UTF8
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from follower.errors import TakeError
from follower.ports.audio.decoding.decoder import Crash, Format, decode, format_of
from follower.ports.audio.downmix import Downmix, Samples
from follower.ports.limits import check_length
from follower.support.files import PathLike, reason

SAMPLE_RATES = range(4_000, 768_001)
_SCORE_SUFFIXES = {".musicxml", ".xml", ".mxl", ".mei", ".krn", ".abc", ".asco", ".mscz"}
_SCORE_SUFFIXES |= {".mscx", ".gp3", ".gp4", ".gp5"}
_EXPORT = "Export it as WAV, FLAC or MP3."


class AudioFile:
    """A recorded take. Every reading starts at its beginning and holds the file open only while it lasts."""

    def __init__(self, path: Path, channel: int | None, form: Format) -> None:
        self.path, self.sample_rate, self.channels = path, form.sample_rate, form.channels
        self.seconds = form.seconds  # as the file states it: an estimate for some compressed formats
        self.subtype = form.subtype  # soundfile's name for the sample format, if soundfile reads this file
        self._absolute, self._channel, self._format = path.absolute(), channel, form

    def blocks(self) -> Iterator[Samples]:
        """Mono samples: the chosen channel, or all of them mixed."""
        return map(Downmix(self.channels, self._channel), map(_single_precision, self.channel_blocks()))

    def channel_blocks(self) -> Iterator[np.ndarray]:
        """Samples exactly as the file has them, shaped (frames, channels): float32, or float64 if need be."""
        frames = 0
        try:
            for block in decode(self._absolute, self._format):
                frames += len(block)
                check_length(self.path, frames / self.sample_rate)
                yield block
        except OSError as error:
            time = "{}:{:02}".format(*divmod(frames // self.sample_rate, 60))
            if isinstance(error, Crash):
                message = f"{self.path} cannot be read past {time}: its decoder crashed or hung. {_EXPORT}"
            else:
                message = f"{self.path} is damaged or cut off at {time}. Copy or export it again."
            raise TakeError(message) from error
        if not frames:
            raise TakeError(f"{self.path} holds no samples. Record or export it again.")


def _single_precision(block: np.ndarray) -> Samples:
    with np.errstate(over="ignore", invalid="ignore"):
        return block.astype(np.float32, copy=False)


def is_midi(path: PathLike) -> bool:
    """Whether this is a standard MIDI file, plain or wrapped in RIFF."""
    head = _head(Path(path))
    return head.startswith(b"MThd") or head[8:12] == b"RMID"


def open_take(path: PathLike, channel: int | None = None) -> AudioFile:
    """`channel` counts from 1; without it all channels are mixed."""
    path = Path(path)
    if is_midi(path):
        raise TakeError(f"{path} is a MIDI file, not a recording. Give the score first, then the take.")
    form = _format_of(path)
    if form.sample_rate not in SAMPLE_RATES:
        raise TakeError(
            f"{path} has a sample rate of {form.sample_rate} Hz. "
            f"Export it at a rate from {SAMPLE_RATES[0]} to {SAMPLE_RATES[-1]} Hz."
        )
    if channel is not None and not 1 <= channel <= form.channels:
        raise TakeError(f"{path} has no channel {channel}. Choose one from 1 to {form.channels}.")
    check_length(path, form.seconds)
    return AudioFile(path, channel, form)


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


def _format_of(path: Path) -> Format:
    try:
        return format_of(path.absolute())
    except OSError as error:
        if isinstance(error, Crash):
            message = f"{path} cannot be read: its decoder crashed or hung. {_EXPORT}"
        elif path.suffix.lower() in _SCORE_SUFFIXES or _head(path).lstrip(BOM_UTF8).startswith(b"<?xml"):
            message = f"{path} is a score, not a recording. Give the score first, then the take."
        else:
            message = f"{path} holds no sound that can be read. {_EXPORT}"
        raise TakeError(message) from error
