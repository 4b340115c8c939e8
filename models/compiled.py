"""What kernels are written with: the types of their arrays, and the decorators that compile and cache them by numba."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np
from numba import cfunc, njit
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Count = int | np.integer[Any]
"""Kernels pass `np.int64(4)`, as a literal 4 would have the callee compiled again for that value."""


Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered for vector instructions, but NaN and infinity keep their meaning: NaN marks a gap.
# Only `isfinite` is lost, as numba writes it with x - x; compare abs(x) with infinity instead.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
_PACKAGES = ("riverfit.models.", "riverfit.fitting.")


def kernel(function: Function) -> Function:
    """Compile an entry point. It releases the interpreter lock and is cached on disk.

    numba only notices edits to the function's own file. The name under which it is cached therefore carries a
    digest of every project module that it can reach.
    """
    function.__qualname__ += "_" + _digest(function.__module__)
    return cast(Function, njit(cache=True, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Mark a building block of kernels. It may not allocate, and so pays nothing for reference counting.

    It can be handed to another building block as an argument, and stays plain Python when called from Python.
    """
    return cast(Function, register_jitable(_nrt=False, forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def helper(function: Function) -> Function:
    """Mark a building block that allocates. It compiles faster than a kernel, as it has no entry from Python."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function))


def callback(function: Callable[..., Any]) -> Callable[[Any], Any]:
    """Mark an entry point for foreign code. Calling the result with a signature gives numba's cached C function."""
    function.__qualname__ += "_" + _digest(function.__module__)
    return cache(lambda signature: cfunc(signature, cache=True, **_OPTIONS)(function))


def _digest(module: str) -> str:
    """A hash of the source of a module, and of all from which it imports a function or class, at any depth."""
    reached, pending = set(), [module]
    while pending:
        name = pending.pop()
        if name not in reached:
            reached.add(name)
            origins = (getattr(value, "__module__", None) for value in vars(sys.modules[name]).values())
            pending += [origin for origin in origins if isinstance(origin, str) and origin.startswith(_PACKAGES)]
    sources = "".join(inspect.getsource(sys.modules[name]) for name in sorted(reached))
    return hashlib.sha256(sources.encode()).hexdigest()[:10]
