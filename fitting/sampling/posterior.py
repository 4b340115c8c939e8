"""What is sampled, and what comes of it, by NUTS or by Laplace's approximation."""

from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr

from riverfit.fitting.sampling.diagnostics import Diagnostics, approximated
from riverfit.fitting.sampling.native import Likelihood
from riverfit.fitting.sampling.ridges import Weights
from riverfit.models.compiled import Flags, Floats, Integers


@dataclass(frozen=True)
class Density:
    """What is sampled: a likelihood of standardised parameters, whose priors are independent unit normals."""

    likelihood: Likelihood
    blocks: list[Integers]
    """Sets of parameters with little posterior correlation between them."""
    named: Callable[[Floats], xr.Dataset]
    """From standardised (chains, draws, parameters) to the variables that are saved and diagnosed."""
    weights: Weights | None = None


@dataclass(frozen=True)
class Posterior:
    draws: xr.Dataset
    diverged: Flags | None
    diagnostics: Diagnostics


UNSAMPLED = Posterior(xr.Dataset(), None, approximated(0, []))
