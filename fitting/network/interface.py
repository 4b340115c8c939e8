"""What a network model offers to calibration, forecasts and scenarios."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.network.sites import Site
from riverfit.fitting.network.unknowns import Unknown
from riverfit.fitting.sampling.native import Likelihood
from riverfit.models.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Survey:
    """The records that a model is fitted to. The panel's groups are the model's series, in the order of `roles`."""

    panel: Panel
    roles: list[str]
    samples: Floats
    """Like the biomass: how many went into each value."""
    site: Site
    reach: Integers
    """Of each station."""

    def without(self, hidden: Flags) -> "Survey":
        return replace(self, panel=replace(self.panel, biomass=np.where(hidden, np.nan, self.panel.biomass)))

    def continued(self, panel: Panel) -> "Survey":
        """Later values count as a station's usual number of samples."""
        later = np.broadcast_to(self.usual_samples(), panel.biomass[len(self.samples) :].shape)
        return replace(self, panel=panel, samples=np.concatenate([self.samples, later]))

    def usual_samples(self) -> Floats:
        return np.maximum(np.round(self.samples.sum(axis=0) / np.maximum((self.samples > 0).sum(axis=0), 1)), 1)

    def floor(self) -> Floats:
        """(series, 1): half the least positive value, which stands in for a zero."""
        return np.where(self.panel.biomass > 0, self.panel.biomass, np.inf).min(axis=(0, 2))[:, None] / 2


@dataclass(frozen=True)
class Intervention:
    """What a scenario changes besides the parameters."""

    barriers: tuple[str, ...] = ()
    flow: float = 1.0


class Fittable(Protocol):
    """Arrays end with (series, stations), in the user's units. `values` are those of the `unknowns`."""

    unknowns: list[Unknown]
    processes: tuple[str, ...]
    in_time: bool
    """Whether it follows the records from step to step. Otherwise it is an equilibrium."""

    def likelihood(self) -> Likelihood:
        """Of the `values`, without a gradient."""

    def forecast(self, values: Floats, seen: Survey, origins: Integers, steps: int, rng: np.random.Generator) -> Floats:
        """(steps, origins, ...): a draw of new observations after each origin, given what was `seen` up to it."""

    def typical(self, values: Floats, changed: Floats, intervention: Intervention, rng: np.random.Generator) -> Floats:
        """The mean level with the `changed` values, from the state that the `values` see in the record."""

    def budget(self, values: Floats) -> Floats:
        """(`processes`, ...): their mean rates over the record."""
