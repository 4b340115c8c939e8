"""Observations averaged onto a regular grid of steps, variables and stations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_schemas.log import DataLog
from data_schemas.steps import Step
from data_schemas.variables import Variable

_LONG_GAP_YEARS = 5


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

    def first(self, steps: int) -> "Panel":
        return replace(
            self, dates=self.dates[:steps], biomass=self.biomass[:steps], driver_values=self.driver_values[:steps]
        )

    def sampled_steps(self) -> NDArray[np.intp]:
        """The steps in which any biomass was measured."""
        return np.flatnonzero(np.isfinite(self.biomass).any(axis=(1, 2)))


def aggregate(observations: pd.DataFrame, step: Step, log: DataLog) -> pd.DataFrame:
    """The mean per station, step and variable, with the number of samples and how many of them were censored."""
    used = _as_numbers(observations[observations["role"] != "ignored"], log)
    repeated = used.duplicated(["station", "date", "variable"])
    log.note_each("same-day values averaged", used[repeated], "This station, date and variable came more than once.")
    if repeated.any():
        first = used[repeated].iloc[0]
        log.warnings.append(
            f"{repeated.sum()} values repeat a station, date and variable (the first: {first['file']}, "
            f"row {first['row']}). They were averaged."
        )
    keys = ["station", "date", "variable", "role", "unit"]
    days = used.groupby(keys, as_index=False).agg(
        value=("value", "mean"), samples=("value", "size"), censored=("censored", "sum")
    )
    steps = (
        days.assign(date=step.start_of(days["date"]))
        .groupby(keys, as_index=False)
        .agg(value=("value", "mean"), samples=("samples", "sum"), censored=("censored", "sum"), days=("value", "size"))
    )
    for name, rows in steps[steps["days"] > 1].groupby("variable"):
        count = int(rows["days"].sum())
        detail = f'{count} values of "{name}" were averaged into {len(rows)} means, one per station and {step.name}.'
        log.note("averaged within a step", detail, variable=name, count=count)
    return steps[["station", "date", "variable", "role", "value", "unit", "samples", "censored"]]


def to_panel(
    steps: pd.DataFrame, variables: Sequence[Variable], stations: Sequence[str], step: Step, log: DataLog
) -> Panel:
    """The grid from the first to the last step with biomass."""
    sampled = steps["date"][steps["role"] == "biomass"]
    dates = step.between(sampled.min(), sampled.max()) if len(sampled) else pd.DatetimeIndex([], dtype="datetime64[s]")
    inside = steps["date"].isin(dates)
    for name, count in steps["variable"][~inside].value_counts(sort=False).items():
        detail = f'{count} means of "{name}" lie before the first or after the last biomass, and are not used.'
        log.note("outside the biomass record", detail, variable=name, count=count)
    _warn_of_long_gap(sampled, log)

    def grid(chosen: list[Variable]) -> NDArray[np.float64]:
        names = pd.Index([variable.name for variable in chosen])
        rows = steps[inside & steps["variable"].isin(names)]
        values = np.full((len(dates), len(names), len(stations)), np.nan)
        place = pd.Index(stations).get_indexer(rows["station"])
        values[dates.get_indexer(rows["date"]), names.get_indexer(rows["variable"]), place] = rows["value"]
        return values

    groups = [variable for variable in variables if variable.role == "biomass"]
    drivers = [variable for role in ("flow", "quality") for variable in variables if variable.role == role]
    return Panel(step, dates, list(stations), groups, drivers, grid(groups), grid(drivers))


def _as_numbers(used: pd.DataFrame, log: DataLog) -> pd.DataFrame:
    below, above = used["censored"] == "<", used["censored"] == ">"
    halved = below & (used["value"] > 0)
    negative = (used["role"] == "biomass") & (used["value"] < 0)
    for action, rows, detail in (
        ("non-detect halved", halved, lambda limit: f"<{limit:g} counts as {limit / 2:g}, half the limit."),
        ("limit used", above | (below & ~halved), lambda limit: f"A value beyond {limit:g} counts as {limit:g}."),
        ("negative biomass set to zero", negative, lambda value: f"{value:g} counts as 0: biomass cannot be negative."),
    ):
        log.note_each(action, used[rows], used["value"][rows].map(detail))
    for name, count in used["variable"][negative].value_counts(sort=False).items():
        log.warnings.append(f'{count} negative values of "{name}" count as zero; the data log lists them.')
    value = used["value"].mask(halved, used["value"] / 2).mask(negative, 0.0)
    return used.assign(value=value, censored=below | above)


def _warn_of_long_gap(sampled: pd.Series, log: DataLog) -> None:
    dates = sampled.drop_duplicates().sort_values()
    gaps = dates.diff()
    if len(dates) > 1 and gaps.max().days > 365 * _LONG_GAP_YEARS:
        end = dates[gaps.idxmax()]
        detail = f"There is no biomass between {end - gaps.max():%Y-%m-%d} and {end:%Y-%m-%d}."
        log.warn("long gap", f"{detail} If that is unexpected, look for a mistyped year.")
