"""Standard error: messages and progress bars."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

from follower.support.progress import show_with
from follower.support.text import printable

CLEAR_LINE = "\r\x1b[K"


def _to_standard_error(text: str) -> None:
    with suppress(OSError):
        sys.stderr.write(text)
        sys.stderr.flush()


class _Messages(logging.Handler):
    write: Callable[[str], None] | None = None

    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


_messages = _Messages()


def say(message: str) -> None:
    (_messages.write or _to_standard_error)("".join(f"{printable(line)}\n" for line in message.split("\n")))


def route_messages(write: Callable[[str], None] | None) -> None:
    """While there is a live line, messages go through whoever draws it."""
    _messages.write = write


def show_log() -> None:
    """Make messages of whatever the library logs, and bars of its progress."""
    show_with(progress)
    logger = logging.getLogger("follower")
    logger.addHandler(_messages)
    logger.setLevel(logging.INFO)
    if sys.platform == "win32" and sys.stderr.isatty():
        os.system("")  # has the old console host interpret escape codes from here on


@cache
def hush_drivers() -> None:
    """Keep stderr for Python: ALSA, PortAudio and JACK print pages about what we say in a sentence."""
    if sys.platform != "win32":
        sys.stderr.flush()
        sys.stderr = os.fdopen(os.dup(2), "w", buffering=1, encoding=sys.stderr.encoding, errors="replace")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """A bar, on a terminal only. Gives a function to call with how much of `total` is done."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(printable(label), total=total or None)
        yield lambda done: bar.update(task, completed=done)
