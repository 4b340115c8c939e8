"""Draws of the sampler's vector as quantities with names and units."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit

from riverfit.fitting.mdm.blocks import QUANTITIES, WEIGHT
from riverfit.fitting.mdm.priors import prior_draws
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.protocol import Estimates
from riverfit.models.compiled import Floats

_PRIOR_DRAWS = 2000
_MAY_BE_ZERO = ("dispersal", "competition", "stress_weight")


def named_draws(setup: Setup, draws: Floats) -> xr.Dataset:
    """(chains, draws, parameters) as the prior's blocks, and each of `QUANTITIES` that the model has."""
    variables, coords, start = {}, {"chain": np.arange(draws.shape[0]), "draw": np.arange(draws.shape[1])}, 0
    quantities, terms = {quantity.block: quantity.name for quantity in QUANTITIES}, len(setup.stress_terms[0])
    for block in setup.blocks:
        dims, values = ("chain", "draw", block.dimension), draws[..., start : start + len(block.keys)]
        coords[block.dimension] = np.array(block.labels, dtype=object)
        variables[block.name] = (dims, values)
        if block.name == WEIGHT:
            weights = np.array([[setup.term_coefficients(draw)[:terms].copy() for draw in chain] for chain in draws])
            variables[quantities[block.name]] = (dims, setup.stress_means(weights))
        elif block.name in quantities:
            variables[quantities[block.name]] = (dims, (expit if block.name.startswith("logit") else np.exp)(values))
        start += len(block.keys)
    return xr.Dataset(variables, coords)


def estimates(setup: Setup, rng: np.random.Generator) -> list[Estimates]:
    posterior, prior = setup.posterior.draws, named_draws(setup, prior_draws(setup, _PRIOR_DRAWS, rng)[None])
    blocks = {block.name: block for block in setup.blocks}
    units = {group.name: group.unit for group in setup.panel.groups}
    parts = []
    for quantity in (quantity for quantity in QUANTITIES if quantity.block in blocks):
        block, name = blocks[quantity.block], quantity.name
        columns = ["group", *{"capacity": ["station"], "stress_weight": ["driver"]}.get(name, [])]
        labels = pd.DataFrame(block.keys, columns=columns).assign(parameter=name, meaning=quantity.meaning)
        labels["unit"] = labels["group"].map(units) if name == "capacity" else quantity.unit
        standardised = (posterior[block.name].to_numpy() - block.mean) / block.sd
        ends = np.quantile(prior[name], [0.05, 0.95], axis=(0, 1))
        parts.append(Estimates(labels, posterior[name].to_numpy(), standardised, ends, name.startswith(_MAY_BE_ZERO)))
    return parts
