"""How kernels are compiled and kept."""

import hashlib
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Every function is inlined into its callers. A call that stayed a call would reach one copy of its function
# in the run that compiles, and another, optimized anew, in a run that loads the cache. With `fastmath` the
# two add in different orders, and the same design would get two tables.
_OPTIONS = {"nogil": True, "fastmath": True, "error_model": "numpy", "forceinline": True}

# numba checks only a kernel's own file for changes, not the files of the functions that it calls.
_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:8]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk where a folder can be written."""
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:
        return cast(Function, numba.njit(function, **_OPTIONS))


def inner(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def _nothing() -> None:
    """A kernel whose first call makes numba set itself up."""


def _set_up_without_blas() -> None:
    """numba does without SciPy where that is absent, and no kernel needs it. It is a sixth of a short run."""
    blas = "scipy.linalg.cython_blas"
    # Off the main thread, other work is going on, and it might import SciPy while that is hidden.
    if "scipy.linalg" not in sys.modules and threading.current_thread() is threading.main_thread():
        sys.modules[blas] = None  # type: ignore[assignment]
        try:
            kernel(_nothing)()
        finally:
            del sys.modules[blas]


_set_up_without_blas()
