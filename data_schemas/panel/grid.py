"""The panel: means on a regular grid of time steps, variables and stations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riverfit.data_schemas.limits import GRID_CELLS, require_within
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import StepName
from riverfit.data_schemas.variables.roles import Variable, is_discharge
from riverfit.errors import option

STEP_OPTION = option("step", "--step")


@dataclass(frozen=True)
class Step:
    name: StepName
    period: str
    months: float

    def start_of(self, dates: pd.Series) -> pd.Series:
        """The first day of the step that holds each date. Weeks begin on Monday."""
        codes, days = pd.factorize(dates)
        return pd.Series(days.to_period(self.period).start_time.as_unit("s")[codes], index=dates.index)

    def between(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
        return pd.period_range(first, last, freq=self.period).start_time.as_unit("s")

    def year_fraction(self, starts: pd.DatetimeIndex) -> NDArray[np.float64]:
        """How far through the year the middle of each step lies."""
        return ((starts.day_of_year.to_numpy() - 1) / 365.25 + self.months / 24) % 1


_DAY = 12 / 365.25
STEPS: dict[str, Step] = {
    "day": Step("day", "D", _DAY),
    "week": Step("week", "W-SUN", 7 * _DAY),
    "month": Step("month", "M", 1.0),
    "quarter": Step("quarter", "Q", 3.0),
    "year": Step("year", "Y", 12.0),
}


_GRIDS = ("biomass", "driver_values", "undetected")


@dataclass(frozen=True)
class Panel:
    """NaN marks what was not measured."""

    step: Step
    dates: pd.DatetimeIndex
    stations: list[str]
    groups: list[Variable]
    drivers: list[Variable]
    biomass: NDArray[np.float64]
    """(steps, groups, stations)"""
    driver_values: NDArray[np.float64]
    """(steps, drivers, stations)"""
    undetected: NDArray[np.bool_]
    """Like `biomass`: where every sample was a non-detect, so that the value is half their mean limit."""

    def first(self, steps: int) -> "Panel":
        return replace(self, dates=self.dates[:steps], **{name: getattr(self, name)[:steps] for name in _GRIDS})

    def of_groups(self, kept: Sequence[int]) -> "Panel":
        grids = {name: getattr(self, name).take(kept, axis=1) for name in ("biomass", "undetected")}
        return replace(self, groups=[self.groups[group] for group in kept], **grids)

    def followed_by(self, later: "Panel") -> "Panel":
        grids: dict[str, Any] = {name: np.concatenate([getattr(self, name), getattr(later, name)]) for name in _GRIDS}
        return replace(self, dates=self.dates.append(later.dates), **grids)

    def extended(self, steps: int) -> "Panel":
        """With this many more steps, in which nothing was measured."""
        dates = pd.period_range(self.dates[-1], periods=1 + steps, freq=self.step.period).start_time.as_unit("s")[1:]
        biomass, drivers = (np.full((steps, *grid.shape[1:]), np.nan) for grid in (self.biomass, self.driver_values))
        blank = replace(self, dates=dates, biomass=biomass, driver_values=drivers, undetected=biomass > 0)
        return self.followed_by(blank)

    def best_measured(self) -> list[int]:
        """The drivers, the one with most values first."""
        return np.argsort(-np.isfinite(self.driver_values).sum(axis=(0, 2)), kind="stable").tolist()

    def sampled_steps(self) -> NDArray[np.intp]:
        """The steps in which any biomass was measured."""
        return np.flatnonzero(np.isfinite(self.biomass).any(axis=(1, 2)))


def to_panel(
    steps: pd.DataFrame,
    variables: Sequence[Variable],
    stations: Sequence[str],
    dates: pd.DatetimeIndex,
    step: Step,
    log: DataLog,
) -> Panel:
    """The means by step on the grid of `dates`. Discharge comes first among the drivers."""
    inside = steps["date"].isin(dates)
    outside = steps["variable"][~inside].value_counts(sort=False)
    rule = 'Means of "{0.variable}" before the first or after the last biomass are not used.'
    log.note_each("outside the biomass record", outside[(outside > 0) & (len(dates) > 0)].reset_index(), rule.format)

    def grid(chosen: list[Variable], column: str = "value") -> NDArray[np.float64]:
        names = pd.Index([variable.name for variable in chosen])
        rows = steps[inside & steps["variable"].isin(names) & steps["station"].isin(stations)]
        values = np.full((len(dates), len(names), len(stations)), np.nan)
        place = _places(rows["station"], pd.Index(stations))
        variable = _places(rows["variable"], names)
        values[dates.get_indexer(rows["date"]), variable, place] = rows[column]
        return values

    groups = [variable for variable in variables if variable.role == "biomass"]
    drivers = [variable for role in ("flow", "quality") for variable in variables if variable.role == role]
    drivers.sort(key=lambda driver: not is_discharge(driver))
    size = len(dates) * len(groups + drivers) * len(stations)
    remedy = "Choose a longer " + STEP_OPTION + ", or one basin at a time."
    require_within(GRID_CELLS, size, "the record", f"{step.name}s x variables x stations", remedy)
    undetected = grid(groups, "undetected") == grid(groups, "samples")
    return Panel(step, dates, list(stations), groups, drivers, grid(groups), grid(drivers), undetected)


def first_held_out(sampled: int) -> int:
    """Which of so many steps with biomass begins the last quarter, from which validation learns nothing."""
    return sampled - max(round(sampled / 4), 1)


def _places(names: pd.Series, among: pd.Index) -> NDArray[np.intp]:
    return among.get_indexer(names.cat.categories)[names.cat.codes]
