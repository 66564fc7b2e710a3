"""Compiling a kernel once per process, through a disk cache that can never stop a run."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_lock = threading.Lock()
_compiled: dict[Callable[..., Any], Callable[..., Any]] = {}


def helper(function: Function) -> Function:
    """A function that only kernels call. Keep it in the kernel's file: the cache watches that file alone."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, error_model="numpy")(function))


def compiled(function: Function, signature: str) -> Function:
    with _lock:
        if function not in _compiled:
            _compiled[function] = _compile(function, signature)
        return cast(Function, _compiled[function])


def _compile(function: Callable[..., Any], signature: str) -> Any:
    # One signature per function keeps the cache's index the same for all processes, so two may write at once.
    # numba renames each file into place, and turns to the user's cache folder if the install is read-only.
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    with suppress(Exception):  # no writable folder, a full disk, or a damaged cache file
        return numba.njit(signature, cache=True, **options)(function)
    with suppress(Exception):
        numba.njit(cache=True, **options)(function).recompile()  # empties the cache's index
        return numba.njit(signature, cache=True, **options)(function)
    logging.getLogger(__name__).warning(
        "The compiled kernel cannot be saved, so each run compiles it. Set NUMBA_CACHE_DIR to a writable folder."
    )
    return numba.njit(signature, **options)(function)
