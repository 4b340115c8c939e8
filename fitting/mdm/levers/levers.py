"""A fit of the MDM as questions of cause see it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riverfit.data_schemas.variables.kinds import Ecology
from riverfit.fitting.mdm.levers.effects import Effects
from riverfit.fitting.mdm.levers.routes import Route, routes
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.resources.physiology import Physiology
from riverfit.models.compiled import Flags


@dataclass(frozen=True)
class Levers:
    forecaster: Setup
    ecology: Ecology
    effects: Effects | None
    """None in the published structure, and in a fit that was saved without them."""

    @cached_property
    def model(self) -> Setup:
        """The model of effects; or else the forecasting model, of which only the `usable` terms may be read as such."""
        return self.effects.model(self.forecaster) if self.effects else self.forecaster

    @property
    def physiology(self) -> Physiology | None:
        return self.effects.physiology if self.effects else None

    @cached_property
    def routes(self) -> list[list[Route]]:
        how = "" if self.forecaster.extended else " without --structure"
        remedy = "" if self.effects else f"Fit again{how}, to get an answer."
        return routes(self.forecaster.panel, self.ecology, self.physiology, remedy)

    @cached_property
    def usable(self) -> Flags:
        """(groups, drivers): the pairs whose link is taken from the records."""
        terms = [[bool(route.term) for route in own] for own in self.routes]
        return np.array(terms, bool).reshape(len(self.routes), -1)
