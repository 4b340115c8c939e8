"""The few parameters of a network model: log-normal or logit-normal priors, and a gradient by forward differences."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from riverfit.fitting.sampling.native import Likelihood, native
from riverfit.models.compiled import Floats, callback, helper
from riverfit.models.pinned import call_native, unpin

_DIFFERENCE = 1e-6


@dataclass(frozen=True)
class Parameter:
    name: str
    median: float
    spread: float
    """The prior's standard deviation: of the logarithm, or for a share, of the logit."""
    unit: str
    meaning: str
    words: str = ""
    """How a sentence begins with it, if its name will not do."""
    share: bool = False
    lever: bool = True
    """Whether a scenario can change it."""

    @property
    def may_be_zero(self) -> bool:
        return self.name.startswith(("dispersal", "speed", "feeding"))


class Priors(NamedTuple):
    centre: Floats
    spread: Floats
    share: Floats
    """1 for a share, else 0."""


def priors(parameters: Sequence[Parameter]) -> Priors:
    rows = [(math.log(each.median / (1 - each.median * each.share)), each.spread, each.share) for each in parameters]
    return Priors(*np.array(rows).T.copy())


@helper
def natural(prior: Priors, z: Floats) -> Floats:
    """The parameters, from standardised ones on the last axis."""
    odds = np.exp(prior.centre + prior.spread * z)
    return odds / (1.0 + prior.share * odds)


def differenced(likelihood: Likelihood, prior: Priors) -> Likelihood:
    """Of standardised parameters, from a `likelihood` of the natural ones that gives no gradient.

    The sampler's Metropolis test keeps the posterior exact, however rough the gradient.
    """
    return native(_differenced, (likelihood.addresses, prior), len(prior.centre), likelihood)


@callback
def _differenced(data: Any, given: Any, slope: Any) -> float:
    addresses, prior = unpin(data)
    z, total = np.empty(len(prior.centre)), 0.0
    for moved in range(-1, len(z)):
        for place in range(len(z)):
            z[place] = given[place] + _DIFFERENCE * (place == moved)
        values = natural(prior, z)
        value = call_native(addresses[0], addresses[1], values, z)
        if not abs(value + values[0]) < np.inf:  # which also keeps the values alive through the call
            for place in range(len(z)):
                slope[place] = 0.0
            return -np.inf
        if moved < 0:
            total = value
        else:
            slope[moved] = (value - total) / _DIFFERENCE
    return total
