"""A log likelihood as a C function, which the sampler's threads call without waiting for the interpreter."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from numba import types

from riverfit.models.compiled import Floats, Integers
from riverfit.models.pinned import pin

_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)


@dataclass(frozen=True)
class Likelihood:
    """`double function(data, const double *vector, double *gradient)`, valid as long as this object lives."""

    size: int
    addresses: Integers
    """Of the function and of its data."""
    kept: tuple
    """Whatever owns the memory behind those addresses."""

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        return evaluate(self.addresses, vector.reshape(self.size))


def native(function: Callable[[Any], Any], data: tuple, size: int, *kept: object) -> Likelihood:
    """`function` is a `callback` that unpins `data`."""
    doubles, memory = types.CPointer(types.float64), pin(data)
    compiled = function(types.float64(types.CPointer(numba.typeof(data)), doubles, doubles))
    return Likelihood(size, np.array([compiled.address, memory.ctypes.data]), (compiled, memory, data, *kept))


def evaluate(addresses: Integers, vector: Floats) -> tuple[float, Floats]:
    """The log likelihood and its gradient, from Python."""
    (function, data), values, gradient = addresses.tolist(), np.array(vector, dtype=float), np.empty(len(vector))
    return _SIGNATURE(function)(data, values.ctypes.data, gradient.ctypes.data), gradient
