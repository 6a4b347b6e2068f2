"""Writing a file so that a failure loses nothing."""

import errno
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from follower.errors import FollowerError

PathLike = str | os.PathLike[str]


def reason(error: OSError) -> str:
    """The system's words for what went wrong, fit to stand inside a sentence."""
    words = "broken pipe" if is_closed_pipe(error) else error.strerror or str(error)
    return words if words[:2].isupper() else words[:1].lower() + words[1:]


def is_closed_pipe(error: OSError) -> bool:
    """Whether the reader of our output has left, as `head` does."""
    if sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None:
        with suppress(OSError):  # Windows says the same of much else
            return stat.S_ISFIFO(os.fstat(sys.stdout.fileno()).st_mode)
    return isinstance(error, BrokenPipeError)


def check_writable(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> None:
    """Refuse an output that cannot work, before any time is spent on making it."""
    target = Path(path)
    if target.is_dir():
        raise FollowerError(f"{target} is a folder. Give the name of a file to write.")
    if not target.parent.is_dir():
        raise FollowerError(f"{target} cannot be written: there is no folder {target.parent}. Make it first.")
    for source in filter(None, inputs):
        with suppress(OSError):
            if target.samefile(source):
                raise FollowerError(f"{target} is also an input and would be lost. Write to another name.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise FollowerError(f"{target} cannot be written: permission denied. Write somewhere else.")


@contextmanager
def written(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> Iterator[Path]:
    """Give a path with the same extension to write to; it becomes `path` if the block ends well."""
    target = Path(path)
    try:
        check_writable(target, inputs)
        if target.exists() and not target.is_file():
            yield target  # a pipe or device must not be replaced
            return
        final = target.resolve()
        draft = final.with_name(f".{secrets.token_hex(6)}{target.suffix}")
        try:
            draft.touch(exist_ok=False)
            yield draft
            if final.exists():
                shutil.copymode(final, draft)
            draft.replace(final)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        if is_closed_pipe(error):
            raise
        raise FollowerError(f"{target} cannot be written: {reason(error)}. Write somewhere else.") from error
