"""The first start on a computer, when the kernels are compiled: in two processes, with progress shown."""

import gc
import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any

from numba.core import event

from follower.support import compiled, progress
from follower.support.processes import child_command, child_settings


@contextmanager
def compiling_beside(function: Callable[..., None], *arguments: Any) -> Iterator[None]:
    """If the block compiles anything, have a second process call `function` meanwhile, to fill the cache.

    It should run the kernels that the block comes to last. Its `arguments` must be JSON. Nothing depends on
    that process: whatever it has not compiled in time, the block compiles itself.
    """
    command = [*child_command(__name__), function.__module__, function.__name__, json.dumps(arguments)]
    with ExitStack() as stack, event.install_listener("numba:compile", _FirstStart(stack, command)):
        yield


class _Counter(event.Listener):
    """Calls `count` with the name of each of our kernels that has been compiled."""

    def __init__(self, count: Callable[[str], None]) -> None:
        self._count = count

    def on_start(self, event: event.Event) -> None:
        pass

    def on_end(self, event: event.Event) -> None:
        if (name := compiled.name_of(event.data["dispatcher"].py_func)) in compiled.KERNELS:
            self._count(name)


class _FirstStart(_Counter):
    def __init__(self, stack: ExitStack, command: list[str]) -> None:
        super().__init__(self._advance)
        self._stack, self._command, self._thread = stack, command, threading.get_ident()
        self._done: set[str] = set()
        self._show: Callable[[float], None] | None = None

    def on_start(self, event: event.Event) -> None:
        if self._show or threading.get_ident() != self._thread:
            return
        is_kept = bool(event.data["dispatcher"].stats.cache_path)
        compiled.announce(is_kept)
        self._show = self._stack.enter_context(progress.shown("Compiling", len(compiled.KERNELS)))
        if gc.isenabled():  # the compiler makes much to look through, and little to collect
            gc.disable()
            self._stack.callback(gc.enable)
        if is_kept and _cores() > 1:
            with suppress(OSError):
                self._start_second_process()

    def _start_second_process(self) -> None:
        child: Any = self._stack.enter_context(subprocess.Popen(self._command, **child_settings()))

        def read() -> None:
            for line in child.stdout:
                self._advance(line.decode(errors="replace").strip())

        reader = threading.Thread(target=read, name="compiling", daemon=True)
        reader.start()
        self._stack.callback(reader.join)
        self._stack.callback(child.kill)  # numba's files are written atomically

    def _advance(self, name: str) -> None:
        self._done.add(name)
        if self._show:
            self._show(len(self._done))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


if __name__ == "__main__":
    gc.disable()  # it lives for seconds
    sys.modules["scipy.linalg"] = None  # type: ignore[assignment]  # numba would import it, to no purpose
    module, name, given = sys.argv[1:]
    with event.install_listener("numba:compile", _Counter(lambda name: print(name, flush=True))):
        getattr(import_module(module), name)(*json.loads(given))
