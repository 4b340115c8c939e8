"""What a scenario consists of. Drivers, groups and stations are numbers into the panel's lists."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.grid import Panel
from riverfit.models.compiled import Flags, Floats

Operation = Literal["scale", "shift", "cap", "floor", "set"]


@dataclass(frozen=True)
class Scope:
    """Where and when something holds. Empty means everywhere, or all year."""

    stations: tuple[int, ...] = ()
    months: tuple[int, ...] = ()

    def at(self, stations: np.ndarray | int) -> Flags:
        return np.isin(stations, self.stations) | (not self.stations)

    def during(self, dates: pd.DatetimeIndex) -> Flags:
        return np.isin(dates.month, self.months) | (not self.months)

    def covers(self, panel: Panel) -> Flags:
        """(steps, stations)"""
        return np.outer(self.during(panel.dates), self.at(np.arange(len(panel.stations))))


@dataclass(frozen=True)
class Change:
    driver: int
    operation: Operation
    amount: float
    scope: Scope = Scope()
    rate: str = ""
    """If named, this rate of the model is scaled, and no driver."""
    load: str = ""
    """If named, the change is one in this load, of which the driver is a form."""
    factors: Floats | None = None
    """(steps, stations): in place of the amount, for a scaling that is not the same everywhere."""

    def of(self, values: Floats) -> Floats:
        if self.factors is not None:
            return values * self.factors
        if self.operation == "set":
            return np.full_like(values, self.amount)
        operations = {"scale": np.multiply, "shift": np.add, "cap": np.minimum, "floor": np.maximum}
        return operations[self.operation](values, self.amount)


@dataclass(frozen=True)
class Barrier:
    above: str
    """The station whose link to the next one down is barred."""
    downstream: float = 0.0
    upstream: float = 0.0
    """The shares of movement that still pass."""


@dataclass(frozen=True)
class Scenario:
    name: str
    description: str = ""
    changes: tuple[Change, ...] = ()
    barriers: tuple[Barrier, ...] = ()
    series: Floats | None = None
    """As `Panel.driver_values`: values that take the place of the recorded ones, and NaN elsewhere."""
    follow_flow: bool = False

    @property
    def driver_changes(self) -> list[Change]:
        return [change for change in self.changes if not change.rate]


@dataclass(frozen=True)
class Limit:
    """A group's biomass on one side of a level: a threshold to be warned of, or a goal to be met."""

    text: str
    group: int
    above: bool
    level: float
    relative: bool = False
    """The level is a multiple of what there would have been without the change."""
    scope: Scope = Scope()

    def passed(self, biomass: Floats, level: float | Floats) -> Flags:
        return biomass > level if self.above else biomass < level
