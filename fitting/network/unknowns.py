"""The few parameters of a network model: their priors, and a gradient by differences."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from riverfit.fitting.sampling.native import Likelihood, native
from riverfit.models.arrays import Floats
from riverfit.models.compiled import callback, inner
from riverfit.models.pinned import call_native, unpin

_NUDGE = 1e-6


@dataclass(frozen=True)
class Unknown:
    name: str
    median: float
    spread: float
    """The prior's standard deviation: of the logarithm, or for a share, of the logit."""
    unit: str
    meaning: str
    share: bool = False
    lever: bool = True
    """Whether a scenario can change it."""
    words: str = ""
    """How a sentence begins with it, if its name will not do."""


class Priors(NamedTuple):
    centre: Floats
    spread: Floats
    share: Floats
    """1 for a share, else 0."""


def priors(unknowns: Sequence[Unknown]) -> Priors:
    centre = [math.log(own.median / (1 - own.median * own.share)) for own in unknowns]
    return Priors(
        np.array(centre), np.array([own.spread for own in unknowns]), np.array([1.0 * own.share for own in unknowns])
    )


def natural(prior: Priors, z: Floats) -> Floats:
    """The parameters, from standardised ones on the last axis."""
    odds = np.exp(prior.centre + prior.spread * z)
    return odds / (1.0 + prior.share * odds)


def differenced(of_values: Likelihood, prior: Priors) -> Likelihood:
    """Of standardised parameters, from a function of the parameters that gives no gradient.

    The sampler's test of each step keeps the posterior exact, however rough the gradient.
    """
    return native(_differenced, (of_values.addresses, prior), len(prior.centre), of_values)


@callback
def _differenced(data: Any, z: Any, slope: Any) -> float:
    addresses, prior = unpin(data)
    values, total = np.empty(len(prior.centre)), 0.0
    for nudged in range(-1, len(values)):
        for place in range(len(values)):
            values[place] = _one(prior, place, z[place] + _NUDGE * (place == nudged))
        found = call_native(addresses[0], addresses[1], values, values)
        if not abs(found) < np.inf:
            for place in range(len(values)):
                slope[place] = 0.0
            return -np.inf
        if nudged < 0:
            total = found
        else:
            slope[nudged] = (found - total) / _NUDGE
    return total


@inner
def _one(prior: Priors, place: int, z: float) -> float:
    odds = math.exp(prior.centre[place] + prior.spread[place] * z)
    return odds / (1.0 + prior.share[place] * odds)
