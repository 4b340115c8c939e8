"""From a panel to a calibrated model: niches, priors, then the posterior."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.sparse import csr_array

from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.mdm.likelihood.density import FIELDS, Problem, standardised_likelihood
from riverfit.fitting.mdm.priors import Prior, build_prior
from riverfit.fitting.mdm.problem import build_problem
from riverfit.fitting.mdm.quantities import named_draws, vector_draws
from riverfit.fitting.mdm.setup import Setup, learn_setup
from riverfit.fitting.niches.estimate import Niches
from riverfit.fitting.progress import Progress, silent
from riverfit.fitting.sampling.diagnostics import Diagnostics
from riverfit.fitting.sampling.laplace import laplace
from riverfit.fitting.sampling.native import Likelihood
from riverfit.fitting.sampling.nuts import Plan, sample
from riverfit.fitting.sampling.ridges import Weights
from riverfit.fitting.structure import Structure
from riverfit.models.arrays import Flags, Floats, Integers

_APPROXIMATE_DRAWS = 1000


@dataclass(frozen=True)
class Calibration:
    setup: Setup
    prior: Prior
    problem: Problem
    posterior: xr.Dataset
    diverged: Flags | None
    diagnostics: Diagnostics

    def draws(self, count: int) -> Floats:
        """This many draws of the sampler's vector, evenly spread over the chains; repeated if there are too few."""
        every = vector_draws(self.prior, self.posterior)
        stride = max(len(every) // count, 1)
        return every[np.arange(count) * (stride - 1 + stride % 2) % len(every)]  # an odd stride visits every chain

    def affordable(self, values: int, fewest: int, most: int) -> Floats:
        """As many draws as give so many simulated `values`. An approximation is a first look, and gets the fewest."""
        approximate = self.diagnostics.method == "laplace"
        return self.draws(fewest if approximate else run_count(values, self.problem.observed.size, fewest, most))


def run_count(values: int, in_each: int, fewest: int, most: int) -> int:
    """How many runs give so many simulated `values`."""
    return int(np.clip(values // in_each, fewest, most))


def calibrate(
    panel: Panel,
    stations: pd.DataFrame,
    niches: Niches,
    structure: Structure,
    plan: Plan | None,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> Calibration:
    """Sample by NUTS according to `plan`, or without one, approximate."""
    setup = learn_setup(panel, stations, niches, structure)
    prior = build_prior(setup)
    problem = build_problem(setup, prior, panel)
    mean, sd = prior.mean, prior.sd

    def name(draws: Floats) -> xr.Dataset:
        return named_draws(problem, prior, mean + sd * draws)

    likelihood, blocks = standardised_likelihood(problem, mean, sd), loose_blocks(problem, prior)
    found = posterior(likelihood, blocks, name, plan, rng, progress, weights_of(problem, prior))
    return Calibration(setup, prior, problem, *found)


def posterior(
    likelihood: Likelihood,
    blocks: list[Integers],
    name: Callable[[Floats], xr.Dataset],
    plan: Plan | None,
    rng: np.random.Generator,
    progress: Progress = silent,
    weights: Weights | None = None,
) -> tuple[xr.Dataset, Flags | None, Diagnostics]:
    """As `sample`; without a `plan`, from the normal approximation."""
    if plan is not None:
        return sample(likelihood, blocks, name, plan, rng, progress, weights)
    draws, reached = laplace(likelihood, blocks, _APPROXIMATE_DRAWS, rng, progress)
    problems = [] if reached else ["the search for the best-fitting parameters did not settle"]
    return name(draws[None]), None, Diagnostics("laplace", 1, len(draws), problems)


def loose_blocks(problem: Problem, prior: Prior) -> list[Integers]:
    """Parameters that have little to do with those of other blocks: each group's, unless competition is fixed at 1.

    Within a block, those of the whole river come before those of its stations.
    """
    groups = np.array([key[0] if problem.anchored else "" for block in prior.blocks for key in block.keys])
    local = [block.name.endswith(("_contrast", "_level")) for block in prior.blocks for _ in block.keys]
    order = np.argsort(local, kind="stable")
    return [order[groups[order] == group] for group in dict.fromkeys(groups)]


def weights_of(problem: Problem, prior: Prior) -> Weights | None:
    """The stress weights, if any are sampled, in terms of the standardised vector."""
    names = np.array([block.name for block in prior.blocks for _ in block.keys])
    if "latent_weight" not in names:
        return None
    pattern, first = problem.linear.pattern, FIELDS * len(problem.start_mean)
    linear = csr_array((problem.linear.strength, pattern.source, pattern.start))
    stresses = linear[first : first + len(problem.terms.pair)]
    shapes = linear[first + len(problem.terms.pair) :]
    lead, followers = np.flatnonzero(names == "latent_weight"), abs(shapes).sum(axis=0) > 0
    return Weights(csr_array(stresses * prior.sd), stresses @ prior.mean, problem.terms.pair, lead, followers)
