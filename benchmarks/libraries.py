"""The processor time that a fit spends compiling its PyMC model: our way, and with `nutpie.compile_pymc_model`.

Each runs in a new process with PyTensor's disk cache filled, as a user's second fit does.
"""

import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import nutpie
import pytensor

from riverfit.fitting.sampling.native import Likelihood
from riverfit.fitting.sampling.pymc_model import compiled_density, pymc_model

_SIZES = (620, 600)
"""About the example's parameters: in the fit, and in its held-out fit."""
_ROUNDS = 3


def compile_pymc_model(size: int) -> None:
    with pytensor.config.change_flags(cxx=""):
        model = pymc_model(Likelihood(size, np.zeros(2, np.int64), ()), "vector")
        nutpie.compile_pymc_model(model, jitter_rvs=set())


def seconds(compile_model: Callable[[int], object]) -> float:
    start = time.process_time()
    for size in _SIZES:
        compile_model(size)
    return time.process_time() - start


def main() -> None:
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for way in (compiled_density, compile_pymc_model):
            print(f"{way.__name__}: {min(pool.map(seconds, [way] * _ROUNDS)):.1f} s")


if __name__ == "__main__":
    main()
