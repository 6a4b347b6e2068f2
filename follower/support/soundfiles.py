"""Writing sound in the container that a file's extension names."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile

from follower.errors import FollowerError

_CONTAINERS = {".wav": "WAV", ".flac": "FLAC", ".aiff": "AIFF", ".aif": "AIFF", ".caf": "CAF", ".w64": "W64"}
_LOSSY = {".ogg": "OGG", ".mp3": "MP3"}
BITS = {"PCM_S8": 8, "PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "FLOAT": 33, "DOUBLE": 64}
_MOST_WAV_BYTES = 2**32 - 2**20
_PIECE = 8192  # frames; Vorbis's encoder overflows its stack on long blocks


def container_of(path: Path) -> str | None:
    return (_CONTAINERS | _LOSSY).get(path.suffix.lower())


def subtype_for(container: str, wanted: str | None) -> str:
    """The sample format `wanted` if the container has it, or else the nearest."""
    if container in _LOSSY.values():
        return soundfile.default_subtype(container)
    twin = {"PCM_S8": "PCM_U8", "PCM_U8": "PCM_S8"}.get(wanted or "", "PCM_24")
    return next(s for s in (wanted, twin, "PCM_24") if s in BITS and soundfile.check_format(container, s))


def write_sound(
    path: Path, blocks: Iterable[np.ndarray], rate: int, channels: int, subtype: str, seconds: float
) -> None:
    """Blocks are (frames, channels) with full scale at 1. Whole-number samples come out as they were read."""
    container, bits = container_of(path) or "WAV", BITS.get(subtype, 0)
    if container == "WAV" and seconds * rate * channels * (bits // 8) > _MOST_WAV_BYTES:
        container = "RF64"
    try:
        with soundfile.SoundFile(path, "w", rate, channels, subtype, format=container) as file:
            for block in blocks:
                if 0 < bits <= 32:
                    scale = 2.0 ** (bits - 1)
                    whole = np.round(np.nan_to_num(block.astype(float)) * scale).clip(-scale, scale - 1)
                    block = whole.astype(np.int32) << (32 - bits)
                for start in range(0, len(block), _PIECE):
                    file.write(block[start : start + _PIECE])
    except soundfile.SoundFileError as error:
        cause = getattr(error, "error_string", "").rstrip(".").removeprefix("Error : ")
        raise FollowerError(
            f"{channels} channels at {rate} Hz cannot be written as {container} ({cause}). "
            "Check that the disk has room, or write a WAV file."
        ) from error
