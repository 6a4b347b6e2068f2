"""Our end of the decoding process. Raises OSError for whatever cannot be read."""

import atexit
import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from follower.errors import TakeError
from follower.support.files import reason
from follower.support.processes import Fault, child_command, child_settings, raise_fault

STALL_SECONDS = 30  # for one block, which takes milliseconds


class Crash(OSError):
    """The process ended in the middle of an answer."""


class Format(NamedTuple):
    sample_rate: int
    channels: int
    seconds: float
    subtype: str | None
    dtype: str


def format_of(path: Path) -> Format:
    with _asked(path, wants_samples=False) as process:
        found = Format(*process.line())
        process.line()
    return found


def decode(path: Path, expected: Format) -> Iterator[np.ndarray]:
    """Blocks shaped (frames, channels). The process is never more than a pipe's worth ahead."""
    with _asked(path, wants_samples=True) as process:
        if Format(*process.line())._replace(seconds=expected.seconds) != expected:
            raise OSError("the file has changed")
        while frames := process.line():
            block = np.empty((frames, expected.channels), expected.dtype)
            process.fill(block)
            yield block


class _Process:
    def __init__(self) -> None:
        self._popen: Any = subprocess.Popen(
            child_command("follower.ports.audio.decoding"), **child_settings()
        )
        self._parent = os.getpid()

    @property
    def is_ours(self) -> bool:
        """After a fork it is another's."""
        return self._parent == os.getpid() and self._popen.poll() is None

    def ask(self, *question: object) -> None:
        with suppress(OSError):  # it has died, which the answer will show
            self._popen.stdin.write(json.dumps(question).encode() + b"\n")
            self._popen.stdin.flush()

    def line(self) -> Any:
        raise_fault(line := self._popen.stdout.readline())
        try:
            answer = json.loads(line)
        except ValueError:
            raise Crash from None
        if isinstance(answer, str):
            raise OSError(answer)
        return answer

    def fill(self, block: np.ndarray) -> None:
        if self._popen.stdout.readinto(block) < block.nbytes:
            raise Crash

    def close(self) -> None:
        if self.is_ours:
            self._popen.kill()
        with suppress(OSError), self._popen:  # closes the pipes, and waits
            pass


# A start takes a tenth of a second, so a process that has answered in full is kept for the next question.
_idle: list[_Process] = []


@contextmanager
def _asked(path: Path, wants_samples: bool) -> Iterator[_Process]:
    try:
        process = _take_idle() or _Process()
    except OSError as error:
        raise TakeError(
            f"{path} cannot be read: its decoder did not start ({reason(error)}). Close other programs."
        ) from error
    try:
        process.ask(str(path), wants_samples, STALL_SECONDS)
        yield process
    except Fault as fault:
        process.close()
        raise TakeError(f"{path.name} cannot be read, {fault}") from fault
    except BaseException:
        process.close()
        raise
    end_idle()
    _idle.append(process)


def _take_idle() -> _Process | None:
    with suppress(IndexError):  # and not a test for emptiness, as several threads read takes
        while not (process := _idle.pop()).is_ours:
            process.close()
        return process
    return None


@atexit.register
def end_idle() -> None:
    while process := _take_idle():
        process.close()
