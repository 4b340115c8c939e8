"""NUTS through nutpie, drawing until the chains agree."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from fitting.calibration.density import Problem, log_likelihood
from fitting.calibration.diagnostics import STRICT, Diagnostics, Limits, diagnose, import_arviz
from fitting.calibration.priors import Prior
from fitting.calibration.quantities import named_draws
from fitting.progress import Progress, silent
from models.arrays import Flags, Floats

CHAINS = 4
_START_SPREAD = 0.3
_POLL_SECONDS = 0.25


@dataclass(frozen=True)
class Plan:
    tune: int
    draws: tuple[int, ...]
    """The lengths at which the chains are examined. Sampling ends at the first that meets the limits, or the last."""
    limits: Limits


FULL = Plan(300, (500, 750, 1100, 1600, 2400), STRICT)
SHORT = Plan(150, (100, 200, 400), Limits(rhat=1.1, ess=40, divergent_share=0.02))
"""Enough for forecasts, which average over the draws, though not for the tails of single parameters."""


def sample(
    problem: Problem, prior: Prior, plan: Plan, rng: np.random.Generator, progress: Progress = silent
) -> tuple[xr.Dataset, Flags, Diagnostics]:
    """The named draws, which of them diverged, and the diagnostics. If some diverge, it tries once with shorter steps."""
    compiled = _compile(problem, prior)
    for accept in (0.8, 0.95):
        named, diverged, found = _run(compiled, problem, prior, plan, accept, int(rng.integers(1, 2**31)), progress)
        if diverged.mean() < plan.limits.divergent_share:
            break
    return named, diverged, found


def _compile(problem: Problem, prior: Prior) -> Any:
    import_arviz()
    import nutpie
    import pytensor

    from fitting.calibration.pymc_model import pymc_model

    mean, sd = prior.mean, prior.sd
    log_likelihood(problem, mean)  # compile or load the kernel before four threads ask for it
    with pytensor.config.change_flags(cxx=""):  # numba does all the compiling; no C compiler is needed
        compiled = nutpie.compile_pymc_model(pymc_model(problem, prior))

    def start(seed: int) -> Floats:
        return np.random.default_rng(seed).normal(mean, _START_SPREAD * sd)

    return replace(compiled, initial_point_func=start)


def _run(
    compiled: Any, problem: Problem, prior: Prior, plan: Plan, accept: float, seed: int, progress: Progress
) -> tuple[xr.Dataset, Flags, Diagnostics]:
    """The chains run side by side and are cut to a length from the plan, so timing cannot change the result."""
    import nutpie

    sampler = nutpie.sample(
        compiled,
        tune=plan.tune,
        draws=plan.draws[-1],
        chains=CHAINS,
        cores=CHAINS,
        seed=seed,
        target_accept=accept,
        progress_bar=False,
        return_raw_trace=True,
        blocking=False,
    )
    try:
        for length in plan.draws:
            draws, diverged = _wait_for(sampler, plan.tune, length, progress)
            named = named_draws(problem, prior, draws)
            found = diagnose(named, int(diverged.sum()), plan.limits)
            if not found.problems or (accept < 0.9 and diverged.mean() >= plan.limits.divergent_share):
                break
    finally:
        sampler.cancel()
    return named, diverged, found


def _wait_for(sampler: Any, tune: int, length: int, progress: Progress) -> tuple[Floats, Flags]:
    from fitting.calibration.pymc_model import VECTOR

    while True:
        finished = sampler.is_finished
        values, statistics = (sampler.wait() if finished else sampler.inspect()).get_arrow_trace()
        done = [min(chain.num_rows, tune + length) for chain in values]
        progress(sum(done) / (CHAINS * (tune + length)))
        if sum(done) == CHAINS * (tune + length):
            break
        if finished:
            raise RuntimeError("the sampler stopped before it had made all its draws")
        time.sleep(_POLL_SECONDS)
    import pyarrow

    def column(chain: Any, name: str) -> Any:
        return pyarrow.array(chain.column(name)).slice(tune, length)

    draws = np.array([column(chain, VECTOR).flatten().to_numpy().reshape(length, -1) for chain in values])
    return draws, np.array([column(chain, "diverging").to_numpy(zero_copy_only=False) for chain in statistics])
