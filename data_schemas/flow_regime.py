"""Measures of the flow regime from daily discharge: within each step, and in the months before it."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from data_schemas.errors import counted
from data_schemas.log import DataLog
from data_schemas.options import ReadOptions
from data_schemas.panel import first_held_out
from data_schemas.steps import Step
from data_schemas.variables import Variable, is_discharge

COMPLETE = 0.8
"""The share of a period's days that must be measured."""
_FEWEST_DAYS = 90
_LOW, _HIGH = 0.25, 0.75


class Measure(NamedTuple):
    unit: str | None
    """None for that of the discharge."""
    definition: str


MEASURES = {
    "mean": Measure(None, "the mean daily flow"),
    "low": Measure(None, "the daily flow exceeded on 90% of days"),
    "high": Measure(None, "the daily flow exceeded on 10% of days"),
    "7-day minimum": Measure(None, "the lowest mean of 7 days running that ends"),
    "low spell": Measure("days", "the longest run of days at or below the gauge's lower quartile"),
    "high spell": Measure("days", "the longest run of days above the gauge's upper quartile"),
    "flashiness": Measure("", "the Richards-Baker index, summed day-to-day change over summed flow,"),
}


def derived_names(measured: Collection[str], months: int) -> list[str]:
    """Every name that could be made from those `measured`."""
    return [f"{name}, {measure}{when}" for name in measured for measure in MEASURES for when in ("", _before(months))]


def _before(months: int) -> str:
    return f" in the {counted(months, 'month')} before"


def flow_regime(
    days: pd.DataFrame,
    variables: list[Variable],
    stations: Collection[str],
    step: Step,
    options: ReadOptions,
    log: DataLog,
) -> tuple[list[pd.DataFrame], list[Variable]]:
    """Rows as those of `by_step`, and their variables, for the first discharge with daily records at `stations`."""
    living = [variable.name for variable in variables if variable.role == "biomass"]
    sampled = np.unique(step.start_of(days["date"][days["variable"].isin(living)]))
    if not len(sampled):
        return [], []
    starts = step.between(pd.Timestamp(sampled[0]), pd.Timestamp(sampled[-1]))
    ends = (starts.to_period(step.period) + 1).start_time.as_unit("s")
    months = options.antecedent_months
    periods = {"": (starts, ends)} if step.name != "day" else {}
    periods[_before(months)] = (starts - pd.DateOffset(months=months), starts)

    for flow in filter(is_discharge, variables):
        rows = []
        gauged = days[(days["variable"] == flow.name) & days["station"].isin(stations)]
        for station, record in gauged.groupby("station"):
            if len(record) >= _FEWEST_DAYS and (record["date"].diff().dt.days == 1).mean() > 0.5:
                daily = record.set_index("date")["value"]
                bounds = _spell_bounds(daily, sampled[first_held_out(len(sampled))], station, flow, log)
                rows += [part.assign(station=station) for part in _measures(daily, bounds, periods, starts, flow.name)]
        if made := {name for part in rows for name in part["variable"]}:
            derived = [
                Variable(
                    name, flow.unit if unit is None else unit, "flow", f"{definition}{when or f' in the {step.name}'}"
                )
                for when in periods
                for measure, (unit, definition) in MEASURES.items()
                if (name := f"{flow.name}, {measure}{when}") in made and name not in {own.name for own in variables}
            ]
            return [part[part["variable"].isin([own.name for own in derived])] for part in rows], derived
    return [], []


def _spell_bounds(
    daily: pd.Series, held_out: np.datetime64, station: str, flow: Variable, log: DataLog
) -> tuple[float, float]:
    """From the days before those that validation holds out. Without any, there are no spells."""
    low, high = daily[daily.index < held_out].quantile([_LOW, _HIGH])
    detail = f"From daily flows at {station}, where low spells lie at or below {low:g} and high ones above {high:g}."
    log.note("flow regime derived", detail, variable=flow.name, station=station)
    return low, high


def _measures(
    daily: pd.Series,
    bounds: tuple[float, float],
    periods: dict[str, tuple[pd.DatetimeIndex, pd.DatetimeIndex]],
    steps: pd.DatetimeIndex,
    name: str,
) -> Iterator[pd.DataFrame]:
    first = min(begin[0] for begin, _ in periods.values()) - pd.Timedelta(days=7)
    flow = daily.reindex(pd.date_range(first, max(end[-1] for _, end in periods.values()), unit="s"))
    series = np.stack([flow, flow.rolling(7).mean(), flow.diff().abs()])
    for when, (begin, end) in periods.items():
        length, start = (end - begin).days.to_numpy(), (begin - first).days.to_numpy()
        offset = np.arange(length.max())
        places = np.minimum(start[:, None] + offset, len(flow) - 1)
        windows = np.where(offset < length[:, None], series[:, places], np.nan)
        count = np.isfinite(windows[0]).sum(axis=1)
        complete = count >= COMPLETE * length
        for measure, values in _of_windows(windows[:, complete], *bounds).items():
            if when or measure != "mean":  # the step's own mean is the discharge itself
                columns = {"date": steps[complete], "value": values, "samples": count[complete], "censored": 0}
                yield pd.DataFrame(columns).assign(variable=f"{name}, {measure}{when}").dropna()


def _of_windows(windows: NDArray[np.float64], low: float, high: float) -> dict[str, NDArray[np.float64]]:
    """The flow, its 7-day mean and its change each have a row of days per period, with NaN for those not measured."""
    flow, weekly, change = windows
    ranked, last = np.sort(flow, axis=1), np.isfinite(flow).sum(axis=1) - 1
    rows, total = np.arange(len(flow)), np.nansum(np.where(np.isfinite(change), np.abs(flow), 0), axis=1)

    def quantile(level: float) -> NDArray[np.float64]:
        below, above = (ranked[rows, rounded(level * last).astype(int)] for rounded in (np.floor, np.ceil))
        return below + (above - below) * (level * last % 1)

    def longest(spell: NDArray[np.bool_]) -> NDArray[np.float64]:
        run = spell.cumsum(axis=1)
        return (run - np.maximum.accumulate(np.where(spell, 0, run), axis=1)).max(axis=1) * (
            np.nan if np.isnan(low) else 1.0
        )

    return {
        "mean": np.nansum(flow, axis=1) / (last + 1),
        "low": quantile(0.1),
        "high": quantile(0.9),
        "7-day minimum": np.fmin.reduce(weekly, axis=1),
        "low spell": longest(flow <= low),
        "high spell": longest(flow > high),
        "flashiness": np.nansum(change, axis=1) / np.where(total > 0, total, np.inf),
    }
