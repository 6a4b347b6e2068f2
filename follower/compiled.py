"""The one way a loop is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Not "fast" as a whole: log weights are often minus infinity.
_ARITHMETIC = {"contract", "reassoc", "arcp", "nsz", "afn"}


def kernel(function: Function) -> Function:
    """Compile on first call and cache on disk.

    The cache notices a change only in the kernel's own file, so a kernel calls only kernels beside it.
    """
    compiler = numba.njit(cache=True, nogil=True, fastmath=_ARITHMETIC, error_model="numpy")
    return cast(Function, compiler(function))
