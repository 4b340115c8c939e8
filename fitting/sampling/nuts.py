"""The No-U-Turn Sampler (NUTS) through nutpie, on a whitened posterior, drawing until the chains have converged."""

from dataclasses import dataclass

import numpy as np

from riverfit.fitting.progress import Progress, silent
from riverfit.fitting.sampling.chains import draws_after_warm_up, running_chains
from riverfit.fitting.sampling.diagnostics import STRICT, Limits, diagnose
from riverfit.fitting.sampling.laplace import centre, energy_of, hessians, posterior_mode, principal_axes
from riverfit.fitting.sampling.native import Likelihood
from riverfit.fitting.sampling.posterior import Density, Posterior
from riverfit.fitting.sampling.ridges import Shear, shear, sheared
from riverfit.fitting.sampling.rotation import Axes, along_axes
from riverfit.models.compiled import Floats

CHAINS = 4
_TARGET_ACCEPT = (0.8, 0.95)
_START_SPREAD = 1.5
"""Along each axis, chains start so many widths to one side or the other.

nutpie takes its first scales from the gradient there, which would be poor for any axis that began near the middle.
"""
_MOST_ROTATED = 250
"""Per block. The cost of a rotation is the square of this."""


@dataclass(frozen=True)
class Plan:
    """How long to sample. `tune` is the number of warm-up draws."""

    tune: int
    draws: tuple[int, ...]
    """The lengths at which the chains are examined. Sampling ends at the first that meets the limits, or the last."""
    limits: Limits


FULL = Plan(150, (350, 500, 700, 950, 1250, 1700, 2400), STRICT)
SHORT = Plan(80, (100, 200, 400), Limits(rhat=1.1, ess=40, divergent_share=0.02))
"""Enough for forecasts, which average over the draws, though not for the tails of single parameters."""


@dataclass(frozen=True)
class Reparameterised:
    """The likelihood in coordinates in which the posterior is as near to independent normals as we can make it."""

    likelihood: Likelihood
    axes: Axes
    shear: Shear | None
    centre: Floats

    def parameters(self, whitened: Floats) -> Floats:
        return self.shear.applied(self.axes.step(whitened)) if self.shear else self.axes.step(whitened)


def reparameterise(density: Density, rng: np.random.Generator) -> Reparameterised:
    """Straighten the ridges of the `weights` by a shear, then rotate onto the principal axes of the Hessian."""
    likelihood, blocks, weights = density.likelihood, density.blocks, density.weights
    energy = energy_of(likelihood)
    mode = posterior_mode(energy, blocks, 100)
    middle = centre(energy, mode, principal_axes(energy, mode, blocks), rng)
    change = shear(weights, middle, blocks, hessians(energy, middle, blocks)) if weights else None
    straight = sheared(likelihood, change) if change else likelihood
    axes = principal_axes(energy_of(straight), middle, blocks, most=_MOST_ROTATED)
    return Reparameterised(along_axes(straight, axes), axes, change, middle)


def sample(density: Density, plan: Plan, rng: np.random.Generator, progress: Progress = silent) -> Posterior:
    """If many draws diverge, it tries again with shorter steps."""
    from riverfit.fitting.sampling.pymc_model import compiled_density

    space = reparameterise(density, rng)
    log_density, width = compiled_density(space.likelihood.size), space.axes.width

    def whitened(position: Floats) -> tuple[float, Floats]:
        value, gradient = log_density(width * position, space.likelihood.addresses)
        return value.item(), width * gradient

    def start(seed: int) -> Floats:
        sides = np.random.default_rng(seed).choice([-1, 1], len(width))
        return space.axes.to_axes(space.centre) / width + _START_SPREAD * sides

    for accept in _TARGET_ACCEPT:
        seeds, longest = rng.integers(1, 2**31, CHAINS).tolist(), plan.draws[-1]
        with running_chains(whitened, start, seeds, tune=plan.tune, draws=longest + 1, target_accept=accept) as chains:
            for length in plan.draws:
                draws, diverged = draws_after_warm_up(chains, plan.tune, length, progress)
                named = density.named(space.parameters(draws))
                diagnostics = diagnose(named, int(diverged.sum()), plan.limits, stop_early=length < longest)
                divergent = diverged.mean() >= plan.limits.divergent_share
                if not diagnostics["problems"] or (divergent and accept < _TARGET_ACCEPT[-1]):
                    break
        if not divergent:
            break
    return Posterior(named, diverged, diagnostics)
