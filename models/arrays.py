"""Names for the array types that kernels exchange."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Count = int | np.integer[Any]
"""Kernels pass `np.int64(4)`, as a literal 4 would have the callee compiled again for that value."""
