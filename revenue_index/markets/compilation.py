"""Compiling a kernel once per process, through a disk cache that can never stop a run.

numba is imported only when a kernel first runs, so that a night with nothing new does without it.
"""

import hashlib
import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from revenue_index.arrays import Bools, Floats, Values

Function = TypeVar("Function", bound=Callable[..., Any])
Outcome = TypeVar("Outcome")

# Kernels allocate nothing, so they need none of numba's reference counting, which is slow on tuples of arrays.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_CACHE_LINE = 64  # bytes; a vector that straddles two lines takes twice as long to load
_new_helpers: list[Callable[..., Any]] = []  # those that numba has not been told of yet
_lock = threading.Lock()
_compiled: dict[Callable[..., Any], Callable[..., Any]] = {}


def helper(function: Function) -> Function:
    """Mark a function as one that kernels may call."""
    _new_helpers.append(function)
    return function


def kernel_array(values: Values | Bools) -> Floats:
    """Convert the values to the one type of array that kernels are compiled for."""
    array = np.ascontiguousarray(values, np.float64)
    return array if array.flags.writeable else array.copy()


def blank_record(fields: np.dtype[np.void]) -> Any:
    """Allocate scratch space for a kernel. The compiler knows where a record's fields lie, and that none overlap."""
    space = np.zeros(fields.itemsize + _CACHE_LINE, np.uint8)
    padding = -space.ctypes.data % _CACHE_LINE
    aligned = space[padding : padding + fields.itemsize]
    # A record's fields are attributes in plain Python too, as under NUMBA_DISABLE_JIT=1.
    return aligned.view((np.record, fields))[0]


def run_compiled(kernel: Callable[..., Outcome], *arguments: object) -> Outcome:
    """Call the kernel, compiled for the types of its first call, and return its result."""
    with _lock:
        if kernel not in _compiled:
            _compiled[kernel] = _compile(kernel, arguments)
    return cast(Outcome, _compiled[kernel](*arguments))


def _sources_digest() -> str:
    """Hash the files that a kernel may draw on."""
    paths = sorted(Path(__file__).parent.glob("*.py"))
    sources = b"".join(path.read_bytes() for path in paths)
    return hashlib.sha256(sources).hexdigest()[:8]


def _compile(function: Callable[..., Any], arguments: tuple[object, ...]) -> Any:
    """Compile the kernel, or load it from the disk cache where that works."""
    import numba
    from numba.extending import register_jitable

    if numba.config.DISABLE_JIT:
        return function

    while _new_helpers:
        register_jitable(forceinline=True, **_OPTIONS)(_new_helpers.pop())

    # numba's cache watches only the kernel's own file. A name with the digest makes it notice the others too.
    function.__qualname__ = f"{function.__name__}_{_sources_digest()}"

    # One signature per function keeps the cache's index the same for all processes, so two may write at once.
    # numba renames each file into place, and turns to the user's cache folder if the install is read-only.
    signature = tuple(numba.typeof(argument) for argument in arguments)
    options = {"nogil": True, **_OPTIONS}
    with suppress(Exception):  # no writable folder, a full disk, or a damaged cache file
        return numba.njit([signature], cache=True, **options)(function)

    with suppress(Exception):
        numba.njit(cache=True, **options)(function).recompile()  # empties the cache's index
        return numba.njit([signature], cache=True, **options)(function)

    logging.getLogger(__name__).warning(
        "The compiled kernel cannot be saved, so each run compiles it. Set NUMBA_CACHE_DIR to a writable folder."
    )
    return numba.njit([signature], **options)(function)
