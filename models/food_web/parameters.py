"""The parameters of the food-web model. Densities are individuals per cubic metre."""

from dataclasses import dataclass

from riverfit.errors import ModelError
from riverfit.models import parameters
from riverfit.models.parameters import Parameters, listed_in, parameter

WRITTEN = ("loss", "dispersal", "exchange", "diets", "recolonisation", "metrics", "load")
"""Where the article's text differs from the computation behind its figures. docs/network-models.md lists them."""
SPREADS = ("downstream", "flat", "random")


@dataclass(frozen=True)
class Rates(Parameters):
    load: float = parameter(0.1, "per m2 and day", "nutrient particles from the land", symbol="kN")
    spread: str = parameter("downstream", "", "where on the land they come from", choices=SPREADS)
    uptake: float = parameter(1e-5, "m/s", "the velocity at which the bed takes up nutrient", symbol="vU", high=1)
    dispersal: float = parameter(1e-7, "per s", "the mean rate of leaving a reach", symbol="delta", high=1e-4)
    bias: float = parameter(-10.0, "per kg", "nearer 0, heavier species drift down too", symbol="kD", low=-1e12, high=0)
    flow: float = parameters.flow()
    barriers: str = parameters.barriers()
    web: int = parameter(1, "", "which web; further replicates take the next ones", low=1)
    species: int = parameter(99, "", "in a niche-model web", low=2, high=1000)
    connectance: float = parameter(0.1, "", "of a niche-model web", symbol="C", positive=True, high=0.49)
    null_draws: int = parameter(0, "", "draws per reach of the reshuffled and the random null model", high=10_000)
    years: float = parameter(100.0, "years", "a run that has not settled by then is refused", positive=True, high=1e4)
    as_written: str = parameter(
        "", "", f"follow the article's text, not its computation, in: all, or {';'.join(WRITTEN)}"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if unknown := [name for name in listed_in(self.as_written) if name not in (*WRITTEN, "all")]:
            raise ModelError("as_written", f'"{unknown[0]}" is not allowed', f"Choose from all, {', '.join(WRITTEN)}.")

    def written(self, matter: str) -> bool:
        return bool({matter, "all"} & set(listed_in(self.as_written)))
