"""The one way a loop is compiled."""

import logging
import os
import pickle
import re
import sys
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from follower.support.compiler import KERNEL_COMPILER, refuse_calls, share_signatures

Function = TypeVar("Function", bound=Callable[..., Any])

# Not "fast" as a whole: log weights are often minus infinity.
_ARITHMETIC = {"contract", "reassoc", "arcp", "nsz", "afn"}
_SETTINGS: dict[str, Any] = {"nogil": True, "fastmath": _ARITHMETIC, "error_model": "numpy"}
_BARE = _SETTINGS | {"_nrt": False, "no_cfunc_wrapper": True, "pipeline_class": KERNEL_COMPILER}
_INNER: dict[str, Any] = _BARE | {"forceinline": True, "no_cpython_wrapper": True}
_LOCK_SECONDS = 300
_IMPORT = re.compile(rb"^from (follower[\w.]*) import (\([^)]*|.*)", re.MULTILINE)

KERNELS: set[str] = set()  # the names of all that have been imported
CHECKS_TYPES = False  # of a frame kernel in every call, as the tests have it


def kernel(function: Function) -> Function:
    """Compile on first call and cache on disk: beside the source, or else in the user's cache folder."""
    return _cached(function, _SETTINGS)


def bare_kernel(function: Function) -> Function:
    """A kernel that makes no array, and so is spared counting references. It is quicker to call, too.

    It is compiled by `compiler`, which knows no closures, array expressions or `isinstance`.
    """
    return _cached(function, _BARE)


def frame_kernel(function: Function) -> Function:
    """A bare kernel that Python calls in every frame, always with arguments of the same types and layouts.

    Only the first call looks at them, since that takes as long as a small kernel does. See CHECKS_TYPES.
    """
    dispatcher: Any = bare_kernel(function)

    def checked(*arguments: Any) -> Any:
        result = dispatcher(*arguments)
        compiled, *others = dispatcher.overloads.values()
        if others:
            raise TypeError(f"{name_of(function)} was called with other types than before.")
        if not CHECKS_TYPES:
            call.__setstate__((compiled.entry_point, (), None, None))
        return result

    call: Any = partial(checked)
    return function if dispatcher is function else cast(Function, call)


def inner_kernel(function: Function) -> Function:
    """A bare kernel that only kernels call. It is compiled into them, and cached as a part of them."""
    KERNELS.add(name_of(function))
    dispatcher = numba.njit(**_INNER)(function)
    if dispatcher is not function:
        share_signatures(dispatcher)
        refuse_calls(dispatcher)
    return cast(Function, dispatcher)


def name_of(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}"


def _cached(function: Function, settings: dict[str, Any]) -> Function:
    KERNELS.add(name_of(function))
    try:
        dispatcher: Any = numba.njit(cache=True, **settings)(function)
    except RuntimeError:  # no folder can be written, so every run compiles
        dispatcher = numba.njit(**settings)(function)
    if dispatcher is not function:  # as it is with NUMBA_DISABLE_JIT
        _load_quickly(dispatcher._cache)
        _watch_imports(dispatcher._cache, function.__module__)
        dispatcher.compile = _one_process_at_a_time(dispatcher)
    return cast(Function, dispatcher)


def _load_quickly(disk_cache: Any) -> None:
    """Before it looks in its cache numba imports its whole compiler and SciPy, a third of our start-up.

    Cached code needs only numba's memory manager, unless it hashes strings or uses its thread pool.
    """
    if not hasattr(disk_cache, "_load_overload"):
        return

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return disk_cache._load_overload(signature, context)

    disk_cache.load_overload = load


def _watch_imports(disk_cache: Any, module: str) -> None:
    """numba notices a change only in a kernel's own file, though it compiles in what that file imports."""
    if index := getattr(disk_cache, "_cache_file", None):
        index._source_stamp = index._source_stamp, _stamp(module)


@cache
def _stamp(module: str) -> int:
    """A checksum of this module's source, and of all that it imports from the package as it starts."""
    try:
        source = Path(getattr(sys.modules.get(module), "__file__", None) or "").read_bytes()
    except OSError:  # not a module, or installed without its source
        return 0
    stamps = [zlib.crc32(source)]
    for package, names in _IMPORT.findall(source):
        modules = [package, *(package + b"." + name for name in re.findall(rb"\w+", names))]
        stamps += [_stamp(name) for name in map(bytes.decode, modules) if name in sys.modules]
    return zlib.crc32(repr(stamps).encode())


def _one_process_at_a_time(dispatcher: Any) -> Callable[[Any], Any]:
    """Two processes that fill a cache at once can leave it with halves that do not fit, and crash later."""
    load_or_compile = dispatcher.compile
    folder = dispatcher.stats.cache_path

    def guarded(signature: Any) -> Any:
        with global_compiler_lock, ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # some network file systems have no locks
                if folder:
                    stack.enter_context(_lock(Path(folder, f"{dispatcher.__module__}.lock"), os.getpid()))
            stack.enter_context(event.install_listener("numba:compile", _Announcer(is_kept=bool(folder))))
            try:
                return load_or_compile(signature)
            except (EOFError, pickle.UnpicklingError):  # a power cut left the cache damaged
                dispatcher.recompile()
                return load_or_compile(signature)
            except OSError:  # compiled, but the disk is too full to keep it
                return load_or_compile(signature)

    return guarded


@cache
def _lock(path: Path, process: int) -> FileLock:
    """One for each process: a forked child may not use its parent's."""
    return FileLock(path, timeout=_LOCK_SECONDS)


class _Announcer(event.Listener):
    def __init__(self, is_kept: bool) -> None:
        self._is_kept = is_kept

    def on_start(self, event: event.Event) -> None:
        announce(self._is_kept)

    def on_end(self, event: event.Event) -> None:
        pass


@cache
def announce(is_kept: bool) -> None:
    """Log, once, that kernels are being compiled."""
    again = (
        "The result is kept for the next time."
        if is_kept
        else "Set NUMBA_CACHE_DIR to a writable folder to keep the result."
    )
    logging.getLogger("follower").info("Compiling for this computer. %s", again)
