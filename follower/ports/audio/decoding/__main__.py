"""The decoding process: answers one question a line until its input ends.

A question is [path, whether samples are wanted, seconds allowed for a block]. The answer is lines of JSON:
the file's format; then for each block its frames, followed by its bytes; then 0. In place of any of them,
a string says that the file cannot be read.
"""

import faulthandler
import gc
import json
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from follower.ports.audio.decoding.headers import is_unfinished_wav, suits_sndfile
from follower.support.processes import limit_resources

# Every block wakes both processes. With these sizes that costs next to nothing.
_BLOCK_SAMPLES, _PIPE_BYTES = 1 << 17, 1 << 20


def _open(path: Path) -> Any:
    unfinished = is_unfinished_wav(path)
    if suits_sndfile(path) and not unfinished:
        with suppress(OSError):
            from follower.ports.audio.decoding.sndfile import SoundFile

            return SoundFile(path)
    from follower.ports.audio.decoding.media import MediaFile

    return MediaFile(path, ignore_length=unfinished)


def _answer(path: Path, wants_samples: bool) -> Iterator[tuple[object, bytes | memoryview]]:
    try:
        file = _open(path)
        yield [file.sample_rate, file.channels, file.seconds, file.subtype, file.dtype], b""
        for block in file.blocks(max(_BLOCK_SAMPLES // file.channels, 1)) if wants_samples else ():
            yield len(block), block.data
        yield 0, b""
    except (OSError, MemoryError) as error:
        yield str(error), b""


def main() -> None:
    limit_resources()
    gc.set_threshold(20_000)  # importing makes much to look through and little to collect
    answers = os.fdopen(os.dup(1), "wb")
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(answers, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    os.dup2(2, 1)  # whatever a library prints is no part of an answer
    for question in sys.stdin.buffer:
        path, wants_samples, seconds = json.loads(question)
        # This watchdog needs no interpreter lock. It rests while we wait for a slow reader.
        faulthandler.dump_traceback_later(seconds, exit=True)
        for line, data in _answer(Path(path), wants_samples):
            faulthandler.cancel_dump_traceback_later()
            answers.writelines((json.dumps(line).encode(), b"\n", data))
            answers.flush()
            faulthandler.dump_traceback_later(seconds, exit=True)
        faulthandler.cancel_dump_traceback_later()


if __name__ == "__main__":
    main()
