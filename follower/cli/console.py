"""Standard error: messages and progress bars."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from follower.text import printable

CLEAR_LINE = "\r\x1b[K"


def say(message: str) -> None:
    """One message. It replaces the live line, which is drawn again below it."""
    lines = "".join(f"{printable(line)}\n" for line in message.split("\n"))
    with suppress(OSError):
        sys.stderr.write((CLEAR_LINE if sys.stderr.isatty() else "") + lines)
        sys.stderr.flush()


class _Say(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def show_log() -> None:
    """Make messages of whatever the library logs."""
    logger = logging.getLogger("follower")
    logger.handlers = [_Say()]
    logger.setLevel(logging.INFO)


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
