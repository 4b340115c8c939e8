"""Draws of the sampler's vector as quantities with names and units."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import expit

from riverfit.fitting.mdm.likelihood.density import Problem, coefficients, localise
from riverfit.fitting.mdm.priors import Prior
from riverfit.fitting.mdm.problem import pair_means
from riverfit.models.arrays import Floats


@dataclass(frozen=True)
class Quantity:
    name: str
    block: str
    unit: str
    meaning: str


QUANTITIES = (
    Quantity("growth", "log_growth", "per month", "r: how fast biomass returns to the level that conditions allow"),
    Quantity("capacity", "log_level", "", "where biomass settles under usual conditions; K in the published structure"),
    Quantity("dispersal_down", "log_dispersal_down", "per month", "rate of moving downstream over the median link"),
    Quantity("dispersal_up", "log_dispersal_up", "per month", "rate of moving upstream over the median link"),
    Quantity("decay_down", "log_decay_down", "per median link", "how fast downstream movement falls with distance"),
    Quantity("decay_up", "log_decay_up", "per median link", "how fast upstream movement falls with distance"),
    Quantity("competition", "log_competition", "", "c: how much the other groups hold this one back"),
    Quantity("stress_weight", "latent_weight", "", "w: how much a driver's stress counts, averaged over stations"),
    Quantity("noise", "log_noise", "ln biomass", "unexplained variation in one step, observation error included"),
    Quantity(
        "observation_share", "logit_observation_share", "", "the share of that variance which is observation error"
    ),
    Quantity("synchrony", "logit_synchrony", "", "the share of the rest which all stations have in common"),
    Quantity("lasting_share", "logit_lasting_share", "", "the share of a common shock that stays in the capacity"),
    Quantity("drift", "log_drift", "ln biomass", "long-run standard deviation of the slow drift in capacity"),
)


def named_draws(problem: Problem, prior: Prior, draws: Floats) -> xr.Dataset:
    """(chains, draws, parameters) as the prior's blocks, and each of `QUANTITIES` that the model has."""
    variables, coords, start = {}, {"chain": np.arange(draws.shape[0]), "draw": np.arange(draws.shape[1])}, 0
    quantities = {quantity.block: quantity.name for quantity in QUANTITIES}
    for block in prior.blocks:
        dims, values = ("chain", "draw", block.dimension), draws[..., start : start + len(block.labels)]
        coords[block.dimension] = np.array(block.labels, dtype=object)
        variables[block.name] = (dims, values)
        if block.name == "latent_weight":
            weights = np.array([stress_weights(problem, chain) for chain in draws])
            variables[quantities[block.name]] = (dims, pair_means(problem.terms.pair, weights))
        elif block.name in quantities:
            variables[quantities[block.name]] = (dims, (expit if block.name.startswith("logit") else np.exp)(values))
        start += len(block.labels)
    return xr.Dataset(variables, coords)


def vector_draws(prior: Prior, named: xr.Dataset) -> Floats:
    """The reverse of `named_draws`, with the chains interleaved: (draws, parameters)."""
    stacked = np.concatenate([named[block.name].to_numpy() for block in prior.blocks], axis=-1)
    return np.ascontiguousarray(stacked.swapaxes(0, 1)).reshape(-1, stacked.shape[-1])


def term_coefficients(problem: Problem, vector: Floats) -> Floats:
    return coefficients(problem, localise(problem.linear, vector))


def stress_weights(problem: Problem, draws: Floats) -> Floats:
    """w for each of (draws, stress terms)."""
    count = len(problem.terms.pair)
    return np.array([term_coefficients(problem, vector)[:count].copy() for vector in draws])
