"""The parameters of the consumer-resource model, in scaled units: time is counted in the resource's growth rate."""

from dataclasses import dataclass

from riverfit.models import parameters
from riverfit.models.parameters import Parameters, parameter

BY_PATCH = ("phi", "theta", "eta")
"""A column of the network's table with one of these names gives each patch its own value."""


@dataclass(frozen=True)
class Rates(Parameters):
    phi: float = parameter(5.0, "per time", "the consumer's greatest growth; or a column of the network", high=100)
    theta: float = parameter(0.3, "", "half-saturation over capacity; or a column", low=1e-3, high=100)
    eta: float = parameter(1.0, "per time", "the consumer's mortality; or a column", high=100)
    dispersal: float = parameter(0.01, "per time", "movement along each link, of both species", symbol="D", high=100)
    bias: float = parameter(0.0, "", "movement is 1 + bias times that down, and 1 - bias times up", low=-1, high=1)
    patchiness: float = parameter(0.0, "", "standard deviation of ln theta between patches", high=2)
    barriers: str = parameters.barriers()
    runs: int = parameter(20, "", "runs from random starts", low=1, high=10_000)
    duration: int = parameter(20_000, "time", "the length of a run; its last tenth is measured", low=200, high=10**7)
