"""NUTS through nutpie, drawing until the chains agree."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fitting.calibration.axes import along_axes
from fitting.calibration.curvature import energy_of, highest_point, principal_axes
from fitting.calibration.diagnostics import STRICT, Diagnostics, Limits, diagnose
from fitting.calibration.laplace import centre
from fitting.calibration.native import Likelihood
from fitting.progress import Progress, silent
from models.arrays import Flags, Floats, Integers

CHAINS = 4
VECTOR = "vector"
_ACCEPT = (0.8, 0.95)
_START_SPREAD = 1.5
"""Chains start this many times as far apart as the posterior seems wide."""
_POLL_SECONDS = 0.5


@dataclass(frozen=True)
class Plan:
    tune: int
    draws: tuple[int, ...]
    """The lengths at which the chains are examined. Sampling ends at the first that meets the limits, or the last."""
    limits: Limits


FULL = Plan(150, (350, 500, 700, 950, 1250, 1700, 2400), STRICT)
SHORT = Plan(80, (100, 200, 400), Limits(rhat=1.1, ess=40, divergent_share=0.02))
"""Enough for forecasts, which average over the draws, though not for the tails of single parameters."""


def sample(
    likelihood: Likelihood,
    blocks: list[Integers],
    name: Callable[[Floats], xr.Dataset],
    plan: Plan,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> tuple[xr.Dataset, Flags, Diagnostics]:
    """The named draws, which of them diverged, and the diagnostics. If many diverge, it retries with shorter steps.

    The parameters have unit normal priors. Those in different `blocks` have little to do with each other.
    """
    from fitting.calibration.pymc_model import compiled_model

    energy = energy_of(likelihood)
    peak = highest_point(energy, blocks, 100)
    middle = centre(energy, peak, principal_axes(energy, peak, blocks), rng)
    axes = principal_axes(energy, middle, blocks)
    rotated = along_axes(likelihood, axes)

    def start(seed: int) -> Floats:
        return np.random.default_rng(seed).normal(axes.to_axes(middle), _START_SPREAD * axes.width)

    compiled = compiled_model(rotated, VECTOR, start)
    for accept in _ACCEPT:
        seed = int(rng.integers(1, 2**31))
        named, diverged, found = _run(compiled, lambda own: name(axes.to_parameters(own)), plan, accept, seed, progress)
        if diverged.mean() < plan.limits.divergent_share:
            break
    return named, diverged, found


def _run(
    compiled: Any, name: Callable[[Floats], xr.Dataset], plan: Plan, accept: float, seed: int, progress: Progress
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
    with closing(_stages(sampler, plan, progress)) as stages:
        for draws, diverged in stages:
            named = name(draws)
            found = diagnose(named, int(diverged.sum()), plan.limits)
            if not found.problems or (accept < _ACCEPT[-1] and diverged.mean() >= plan.limits.divergent_share):
                break
    return named, diverged, found


def _stages(sampler: Any, plan: Plan, progress: Progress) -> Generator[tuple[Floats, Flags], None, None]:
    """The draws and divergences at each length in the plan. Closing this, or an interruption, stops the chains."""
    running, done = True, np.zeros(CHAINS)
    try:
        for length in plan.draws:
            while done.min() < plan.tune + length:
                if not running:
                    raise RuntimeError("the sampler stopped before it had made all its draws")
                sampler.resume()
                try:
                    trace, running = sampler.wait(timeout=_POLL_SECONDS), False
                except TimeoutError:
                    trace = sampler.inspect()
                values, statistics = trace.get_arrow_trace()
                done = np.array([chain.num_rows for chain in values] + [0] * (CHAINS - len(values)))
                progress(float(np.minimum(done / (plan.tune + length), 1).mean()))
            kept = slice(plan.tune, plan.tune + length)
            if running:
                sampler.pause()  # leave the cores to the diagnostics
            yield _column(values, VECTOR, kept), _column(statistics, "diverging", kept)[..., 0]
    finally:
        if running:
            sampler.cancel()


def _column(chains: list[Any], name: str, kept: slice) -> np.ndarray:
    """(chains, draws, values) from nutpie's Arrow tables."""
    import pyarrow

    return np.array([np.vstack(pyarrow.array(chain.column(name))[kept].to_numpy(False)) for chain in chains])
