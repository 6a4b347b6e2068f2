"""What a file's first bytes say about how to read it."""

import struct
from pathlib import Path
from typing import BinaryIO

# Only containers that libsndfile reads exactly: of MP3 it guesses the length.
_SNDFILE = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"fLaC", b"OggS", b"caff")


def suits_sndfile(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in _SNDFILE


def is_unfinished_wav(path: Path) -> bool:
    """Whether samples go on past the length in a WAV header, as when the recorder lost power."""
    with path.open("rb") as file:
        return file.read(12)[8:] == b"WAVE" and _outlasts_header(file)


def _outlasts_header(file: BinaryIO) -> bool:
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
