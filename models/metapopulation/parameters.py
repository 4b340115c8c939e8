"""The parameters of the metapopulation model. Time is in any one unit."""

from dataclasses import dataclass

from riverfit.errors import ModelError
from riverfit.models import parameters
from riverfit.models.parameters import Parameters, parameter


@dataclass(frozen=True)
class Rates(Parameters):
    colonisation: float = parameter(
        1.0, "per time", "colonists sent out by occupied habitat", symbol="c", positive=True
    )
    extinction: float | None = parameter(
        None, "per time", "loss of occupied habitat; by default 0.7 / reaches, as 0.1 on 7", symbol="e", positive=True
    )
    downstream: float = parameter(0.125, "per time", "colonists that move one reach down", symbol="d")
    upstream: float = parameter(0.125, "per time", "colonists that move one reach up", symbol="u")
    barriers: str = parameters.barriers()
    ranked: int = parameter(1000, "", "how many reaches, the most occupied first, are tested for their importance")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.downstream + self.upstream > self.colonisation * (1 + 1e-12):
            cause = "more colonists leave than there are"
            raise ModelError("downstream and upstream", cause, "Together they must be at most the colonisation.")
