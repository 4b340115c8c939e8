"""The panel: means on a regular grid of time steps, variables and stations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riverfit.data_schemas.limits import GRID_CELLS, require_within
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.panel.steps import STEP_OPTION, Step
from riverfit.data_schemas.variables.roles import Variable, is_discharge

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

    def followed_by(self, later: "Panel") -> "Panel":
        grids: dict[str, Any] = {name: np.concatenate([getattr(self, name), getattr(later, name)]) for name in _GRIDS}
        return replace(self, dates=self.dates.append(later.dates), **grids)

    def extended(self, steps: int) -> "Panel":
        """With this many more steps, in which nothing was measured."""
        dates = pd.period_range(self.dates[-1], periods=1 + steps, freq=self.step.period).start_time.as_unit("s")[1:]
        biomass, drivers = (np.full((steps, *grid.shape[1:]), np.nan) for grid in (self.biomass, self.driver_values))
        blank = replace(self, dates=dates, biomass=biomass, driver_values=drivers, undetected=biomass > 0)
        return self.followed_by(blank)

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
