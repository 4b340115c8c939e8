"""NUTS through nutpie, drawing until the chains agree."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from riverfit.fitting.progress import Progress, silent
from riverfit.fitting.sampling.chains import draws_between, running_chains
from riverfit.fitting.sampling.curvature import curvatures, energy_of, highest_point, principal_axes
from riverfit.fitting.sampling.diagnostics import STRICT, Diagnostics, Limits, diagnose
from riverfit.fitting.sampling.laplace import centre
from riverfit.fitting.sampling.native import Likelihood
from riverfit.fitting.sampling.ridges import Shear, Weights, shear, sheared
from riverfit.fitting.sampling.rotation import Axes, along_axes
from riverfit.models.arrays import Flags, Floats, Integers

CHAINS = 4
_ACCEPT = (0.8, 0.95)
_START_SPREAD = 1.5
"""Along each axis, chains start so many widths to one side or the other.

nutpie takes its first scales from the gradient there, which would be poor for any axis that began near the middle.
"""
_MOST_TURNED = 250
"""Per block. The cost of a rotation is the square of this."""


@dataclass(frozen=True)
class Plan:
    tune: int
    draws: tuple[int, ...]
    """The lengths at which the chains are examined. Sampling ends at the first that meets the limits, or the last."""
    limits: Limits


FULL = Plan(150, (350, 500, 700, 950, 1250, 1700, 2400), STRICT)
SHORT = Plan(80, (100, 200, 400), Limits(rhat=1.1, ess=40, divergent_share=0.02))
"""Enough for forecasts, which average over the draws, though not for the tails of single parameters."""


@dataclass(frozen=True)
class Shaped:
    """The likelihood along axes in which the posterior is as near to independent normals as we can make it."""

    likelihood: Likelihood
    axes: Axes
    change: Shear | None
    middle: Floats

    def parameters(self, widths: Floats) -> Floats:
        return self.change.applied(self.axes.step(widths)) if self.change else self.axes.step(widths)


def well_shaped(
    likelihood: Likelihood, blocks: list[Integers], weights: Weights | None, rng: np.random.Generator
) -> Shaped:
    energy = energy_of(likelihood)
    peak = highest_point(energy, blocks, 100)
    middle = centre(energy, peak, principal_axes(energy, peak, blocks), rng)
    change = shear(weights, middle, blocks, curvatures(energy, middle, blocks)) if weights else None
    straight = sheared(likelihood, change) if change else likelihood
    axes = principal_axes(energy_of(straight), middle, blocks, most=_MOST_TURNED)
    return Shaped(along_axes(straight, axes), axes, change, middle)


def sample(
    likelihood: Likelihood,
    blocks: list[Integers],
    name: Callable[[Floats], xr.Dataset],
    plan: Plan,
    rng: np.random.Generator,
    progress: Progress = silent,
    weights: Weights | None = None,
) -> tuple[xr.Dataset, Flags, Diagnostics]:
    """The named draws, which of them diverged, and the diagnostics. If many diverge, it retries with shorter steps.

    The parameters have unit normal priors. Those in different `blocks` have little to do with each other.
    """
    from riverfit.fitting.sampling.pymc_model import compiled_density

    shaped = well_shaped(likelihood, blocks, weights, rng)
    density = compiled_density(likelihood.size)
    addresses, width = shaped.likelihood.addresses, shaped.axes.width

    def start(seed: int) -> Floats:
        sides = np.random.default_rng(seed).choice([-1, 1], likelihood.size)
        return shaped.axes.to_axes(shaped.middle) / width + _START_SPREAD * sides

    for accept in _ACCEPT:
        seeds = rng.integers(1, 2**31, CHAINS).tolist()
        settings = {"tune": plan.tune, "draws": plan.draws[-1] + 1, "target_accept": accept}
        with running_chains(density, addresses, width, start, seeds, **settings) as chains:
            for length in plan.draws:
                draws, diverged = draws_between(chains, plan.tune, plan.tune + length, progress)
                named = name(shaped.parameters(draws))
                found = diagnose(named, int(diverged.sum()), plan.limits)
                rough = diverged.mean() >= plan.limits.divergent_share
                if not found.problems or (rough and accept < _ACCEPT[-1]):
                    break
        if not rough:
            break
    return named, diverged, found
