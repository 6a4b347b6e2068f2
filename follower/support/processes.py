"""Starting one of our modules as a process of its own, for native code that a damaged file can crash or hang.

Not with multiprocessing, which would run the user's script again on macOS and Windows.

A child that meets an exception of Python's ends its output with a line that tells of it. The parent looks
for that line with `raise_fault` before it blames the file.
"""

import json
import os
import runpy
import subprocess
import sys
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

from follower.support.text import excerpt

_MEMORY_BYTES = 4 << 30
_FAULT_MARK = b"\0fault "  # neither JSON nor XML can hold it
_TRACEBACK_CHARACTERS = 4000  # even if each is escaped, asyncio reads this as one line


class Fault(Exception):
    """A programming error in a child. Its text ends a sentence such as "take.mp3 cannot be read, ..."."""


def child_command(module: str) -> list[str]:
    return [sys.executable, "-P", "-m", "follower.support.processes", module]


def child_settings() -> dict[str, Any]:
    """Keywords for `subprocess.Popen`. Ctrl-C does not reach the child, which must end with its input."""
    # Not the working folder, which may have changed. We may have been found there, though.
    paths = os.pathsep.join(map(str, [*filter(None, sys.path), Path(__file__).parents[2]]))
    return {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.DEVNULL,
        "env": os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
        "start_new_session": True,
        "creationflags": getattr(subprocess, "CREATE_NO_WINDOW", 0),
    }


def raise_fault(output: bytes) -> None:
    """Raise the `Fault` that this output of a child tells of, if any. Its note is the child's traceback."""
    if report := output.partition(_FAULT_MARK)[2]:
        cause, details = json.loads(report.splitlines()[0])
        fault = Fault(
            f"by a fault in Follower or its installation, and not in the file ({cause}). "
            "Install Follower again, and report this if it stays."
        )
        fault.add_note(details)
        raise fault


def limit_resources() -> None:
    """For the child to call: no core dump, and not all of the machine's memory."""
    with suppress(ImportError, OSError, ValueError):  # Windows has no such limits, macOS may refuse them
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))


def _cause(error: Exception) -> str:
    """The exception, and the last line of ours that it came through."""
    package = Path(__file__).parents[1]
    ours = [f for f in traceback.extract_tb(error.__traceback__) if Path(f.filename).is_relative_to(package)]
    place = f"{Path(ours[-1].filename).relative_to(package).as_posix()}:{ours[-1].lineno}"
    return f"{type(error).__name__} at {place}: {excerpt(str(error), 200)}"


def _run_as_child() -> None:
    del sys.argv[0]
    parent = os.dup(1)  # the module may point its standard output elsewhere
    try:
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
    except MemoryError:  # the file's doing: it has run into `limit_resources`
        sys.exit(2)
    except Exception as error:
        report = [_cause(error), traceback.format_exc()[-_TRACEBACK_CHARACTERS:]]
        os.write(parent, _FAULT_MARK + json.dumps(report).encode() + b"\n")
        sys.exit(1)


if __name__ == "__main__":
    _run_as_child()
