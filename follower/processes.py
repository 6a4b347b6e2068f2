"""Starting one of our modules as a process of its own, for native code that a damaged file can crash or hang.

Not with multiprocessing, which would run the user's script again on macOS and Windows.
"""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

_MEMORY_BYTES = 4 << 30


def child_command(module: str) -> list[str]:
    return [sys.executable, "-P", "-m", module]


def child_settings() -> dict[str, Any]:
    """Keywords for `subprocess.Popen`. Ctrl-C does not reach the child, which must end with its input."""
    # Not the working folder, which may have changed. We may have been found there, though.
    paths = os.pathsep.join(map(str, [*filter(None, sys.path), Path(__file__).parents[1]]))
    return {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.DEVNULL,
        "env": os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
        "start_new_session": True,
        "creationflags": getattr(subprocess, "CREATE_NO_WINDOW", 0),
    }


def limit_resources() -> None:
    """For the child to call: no core dump, and not all of the machine's memory."""
    with suppress(ImportError, OSError, ValueError):  # Windows has no such limits, macOS may refuse them
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY_BYTES, _MEMORY_BYTES))
