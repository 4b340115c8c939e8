"""The parameters of the meta-ecosystem model. Densities are in arbitrary units of biomass per cubic metre."""

# ruff: noqa: RUF009 - these calls make the dataclass's fields

from dataclasses import dataclass
from functools import partial

from riverfit.models import parameters
from riverfit.models.parameters import Parameters, parameter

LIVING = {
    "R": "predators",
    "G": "grazers",
    "S": "shredders",
    "C": "collectors",
    "F": "filter feeders",
    "P": "producers",
}
RESOURCES = {"CPOM": "coarse matter", "FPOM": "fine matter", "UPOM": "ultra-fine matter", "N": "nutrients"}
LANDSCAPES = ("river", "linear", "linear-uniform", "dendritic-uniform", "dendritic-as-run")
UPTAKES = ("linear", "saturating", "saturating-as-run")
_Each = tuple[float, ...]
_by_group, _by_resource = (partial(parameter, members=tuple(members)) for members in (LIVING, RESOURCES))


@dataclass(frozen=True)
class Rates(Parameters):
    feeding: _Each = _by_group((1e6, 2.5e6, 1e5, 1e5, 1e5, 2.5e5), "m3/day", "feeding", symbol="alpha")
    assimilation: _Each = _by_group(
        (0.01, 0.1, 0.01, 0.1, 0.1, 1.0), "", "the share of food that becomes biomass", symbol="eps", high=1
    )
    mortality: _Each = _by_group((0.001, *[0.01] * 5), "per day", "death", symbol="mu")
    crowding: _Each = _by_group((1e6,) * 6, "m3/day", "self-regulation", symbol="beta", positive=True)
    speed: _Each = _by_resource(
        (0.01, 0.5, 1.0, 1.0), "", "of each resource, relative to the water", symbol="delta", high=1
    )
    inputs: _Each = _by_resource((1e3, 0.0, 1e3, 1e3), "units/day", "from the land, to the whole river", symbol="phi")
    decay: float = parameter(0.01, "per day", "decay and deposition of resources", symbol="lambda", positive=True)
    forest: float = parameter(0.5, "", "the forested share of the banks, which shades them", positive=True, high=1)
    canopy: float = parameter(5.0, "m", "the width that trees reach over", symbol="B0", positive=True)
    turbidity: float = parameter(1.0, "per m", "how fast light fades with depth", symbol="Kd", positive=True)
    flow: float = parameters.flow()
    uptake: str = parameter("linear", "", "of nutrients; saturating is the type II response", choices=UPTAKES)
    half_saturation: float = parameter(5e-4, "units/m3", "of saturating uptake", symbol="N0", positive=True)
    landscape: str = parameter("river", "", "the river itself, or an alternative of its size", choices=LANDSCAPES)
    days: float = parameter(0.0, "days", "step so long from 1e-7 everywhere; 0 solves for the equilibrium", high=1e8)
