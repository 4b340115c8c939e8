"""The two structures of the MDM, and the form in which they see biomass and the season."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from riverfit.data_schemas.panel.grid import Panel
from riverfit.models.arrays import Floats
from riverfit.models.mdm.forcing import harmonics

Structure = Literal["extended", "published"]

_SMALL = 0.05


@dataclass(frozen=True)
class BiomassScale:
    """Per group. Arrays of biomass have the groups on their last axis but one, and the stations on the last."""

    small: Floats
    """The 5th percentile of positive values. Forecasts are scored on ln(biomass + small)."""
    offset: Floats
    """What the model adds before taking logarithms: `small` for a group with zeros, else nothing."""
    floor: Floats
    """Half the smallest positive value. A zero means that there was less than this."""

    def to_model(self, biomass: Floats) -> Floats:
        return np.log(np.maximum(biomass, self.floor[:, None]) + self.offset[:, None])

    def from_model(self, logs: Floats) -> Floats:
        return np.maximum(np.exp(logs) - self.offset[:, None], 0.0)

    def to_score(self, biomass: Floats) -> Floats:
        return np.log(biomass + self.small[:, None])

    def from_score(self, logs: Floats) -> Floats:
        return np.maximum(np.exp(logs) - self.small[:, None], 0.0)


def biomass_scale(biomass: Floats) -> BiomassScale:
    """From (steps, groups, stations), in which every group has a positive value."""
    positive = np.where(biomass > 0, biomass, np.nan)
    small = np.nanquantile(positive, _SMALL, axis=(0, 2))
    has_zeros = (biomass == 0).any(axis=(0, 2))
    return BiomassScale(small, small * has_zeros, np.nanmin(positive, axis=(0, 2)) / 2)


def seasons(panel: Panel, cycles: int = 2) -> Floats:
    """(harmonics, steps): those of the first `cycles` a year that the step can resolve."""
    resolved = sum(panel.step.months < 6 / cycle for cycle in range(1, cycles + 1))
    return harmonics(panel.step.year_fraction(panel.dates), resolved)


def mean_over_time(values: Floats) -> Floats:
    """The mean of the measured values along the first axis; 0 where there are none."""
    return np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
