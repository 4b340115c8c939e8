"""Draws of the sampler's vector as quantities with names and units."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import expit

from fitting.calibration.density import FIELDS, Problem, localise
from fitting.calibration.priors import Prior
from models.arrays import Floats


@dataclass(frozen=True)
class Quantity:
    name: str
    block: str
    unit: str
    meaning: str


QUANTITIES = (
    Quantity("growth", "log_growth", "per month", "r: how fast biomass returns to the level that conditions allow"),
    Quantity("capacity", "log_level", "", "the biomass at which the group settles under the station's usual conditions"),
    Quantity("dispersal_down", "log_dispersal_down", "per month", "rate of moving downstream over the median link"),
    Quantity("dispersal_up", "log_dispersal_up", "per month", "rate of moving upstream over the median link"),
    Quantity("decay_down", "log_decay_down", "per median link", "how fast downstream movement falls with distance"),
    Quantity("decay_up", "log_decay_up", "per median link", "how fast upstream movement falls with distance"),
    Quantity("competition", "log_competition", "", "c: how much the other groups hold this one back"),
    Quantity("stress_weight", "latent_weight", "", "w: how much a driver's stress counts, at a typical station"),
    Quantity("noise", "log_noise", "ln biomass", "unexplained variation in one step, observation error included"),
    Quantity("observation_share", "logit_observation_share", "", "the share of that variance which is observation error"),
    Quantity("shared_share", "logit_shared_share", "", "the share of the rest which all stations have in common"),
    Quantity("drift", "log_drift", "ln biomass", "long-run standard deviation of the slow drift in capacity"),
)


def named_draws(problem: Problem, prior: Prior, draws: Floats) -> xr.Dataset:
    """(chains, draws, parameters) as the prior's blocks, and each of `QUANTITIES` that the model has."""
    variables, coords, start = {}, {"chain": np.arange(draws.shape[0]), "draw": np.arange(draws.shape[1])}, 0
    for block in prior.blocks:
        dims, values = ("chain", "draw", block.dimension), draws[..., start : start + len(block.labels)]
        coords[block.dimension] = np.array(block.labels, dtype=object)
        variables[block.name] = (dims, values)
        for quantity in QUANTITIES:
            if quantity.block == block.name == "latent_weight":
                variables[quantity.name] = (dims, _weight_scales(problem, start, len(block.labels)) * np.logaddexp(0, values))
            elif quantity.block == block.name:
                variables[quantity.name] = (dims, expit(values) if block.name.startswith("logit") else np.exp(values))
        start += len(block.labels)
    return xr.Dataset(variables, coords)


def vector_draws(prior: Prior, named: xr.Dataset) -> Floats:
    """The reverse of `named_draws`, with the chains interleaved: (draws, parameters)."""
    stacked = np.concatenate([named[block.name].to_numpy() for block in prior.blocks], axis=-1)
    return np.ascontiguousarray(stacked.swapaxes(0, 1)).reshape(-1, stacked.shape[-1])


def stress_weights(problem: Problem, draws: Floats) -> Floats:
    """w for each of (draws, stress terms)."""
    first, scale = FIELDS * len(problem.start_mean), problem.terms.weight_scale
    latent = np.array([localise(problem.linear, vector)[first : first + len(scale)] for vector in draws])
    return scale * np.logaddexp(0, latent)


def _weight_scales(problem: Problem, start: int, count: int) -> Floats:
    """The weight scale of the terms on which each of these entries of the vector acts."""
    pattern = problem.linear.pattern
    row = np.empty(pattern.source.max() + 1, dtype=int)
    row[pattern.source] = pattern.target
    return problem.terms.weight_scale[row[start : start + count] - FIELDS * len(problem.start_mean)]
