"""The parameters of an MDM run without data, whose groups differ only in their niches."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from riverfit.models.parameters import Parameters, parameter

_PUBLISHED = {"competition": 1.0, "season": 0.0}


@dataclass(frozen=True)
class Rates(Parameters):
    groups: int = parameter(3, "", "groups, with optima spread from the sources to the outlet", low=1, high=30)
    growth: float = parameter(0.7, "per month", "return to the level that conditions allow", symbol="r", high=100)
    competition: float = parameter(0.1, "", "the effect of each other group, at its capacity", symbol="c", high=10)
    stress: float = parameter(1.0, "", "the weight of being far from the optimum", symbol="w", high=20)
    breadth: float = parameter(0.6, "", "of the niches, on the rank of the area drained", symbol="B", positive=True)
    season: float = parameter(0.4, "ln biomass", "the amplitude of the yearly cycle", high=10)
    downstream: float = parameter(0.08, "per month", "movement one reach down", high=100)
    upstream: float = parameter(0.04, "per month", "movement one reach up", high=100)
    noise: float = parameter(0.2, "ln biomass", "the monthly shock in each reach", high=3)
    years: int = parameter(10, "years", "the length of the run; its second half is averaged", low=2, high=200)
    structure: str = parameter(
        "extended", "", "published is the article's: logistic, c = 1, no season", choices=("extended", "published")
    )

    def changed(self, settings: Mapping[str, object]) -> Self:
        """Choosing the published structure makes the article's values the defaults."""
        result = super().changed(settings)
        if (self.structure, result.structure) != ("extended", "published"):
            return result
        unset = {name: value for name, value in _PUBLISHED.items() if getattr(self, name) == getattr(Rates, name)}
        return Parameters.changed(replace(self, **unset), settings)  # type: ignore[arg-type]
