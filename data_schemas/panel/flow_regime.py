"""Indicators of the flow regime from daily discharge, within each step and in the antecedent months.

They are the mean, the exceedance flows Q90 and Q10, the 7-day minimum, the longest spells beyond the quartiles, and
the Richards-Baker flashiness index.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riverfit.data_schemas.cleaning.schema import categorical
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import ReadOptions
from riverfit.data_schemas.panel.grid import STEPS, Panel
from riverfit.data_schemas.variables.roles import Variable, is_discharge
from riverfit.data_schemas.variables.vocabulary import REGIME_MEASURES, antecedent_suffix

Floats = NDArray[np.float64]

SPELL_COLUMNS = ["station", "variable", "low", "high"]
COMPLETE = 0.8
"""The share of a period's days that must be measured."""
_FEWEST_DAYS = 90
_LOW, _HIGH = 0.25, 0.75


def spell_bounds(
    days: pd.DataFrame, variables: list[Variable], stations: Collection[str], held_out: pd.Timestamp, log: DataLog
) -> pd.DataFrame:
    """`SPELL_COLUMNS` for the `stations` with daily records of the first discharge that has any.

    They come from the days before `held_out`, so that validation learns nothing from the rest.
    """
    quartiles = []
    for flow in filter(is_discharge, variables):
        for station, day, value in _records(days, flow.name, stations):
            if len(day) >= _FEWEST_DAYS and (np.diff(day) == 1).mean() > 0.5:
                known = value[day < _day_numbers(held_out.to_numpy())]
                low, high = np.quantile(known, [_LOW, _HIGH]) if len(known) else (np.nan, np.nan)
                quartiles.append((station, flow.name, low, high))
        if quartiles:
            break
    bounds = pd.DataFrame(quartiles, columns=SPELL_COLUMNS).astype({"low": float, "high": float})
    rule = "From daily flows at {0.station}; low spells lie at or below {0.low:g}, and high ones above {0.high:g}."
    log.note_each("flow regime derived", bounds, rule.format)
    return bounds


def flow_regime(
    days: pd.DataFrame, variables: list[Variable], bounds: pd.DataFrame, starts: pd.DatetimeIndex, options: ReadOptions
) -> tuple[pd.DataFrame, list[Variable]]:
    """Rows as those of `assemble` for the steps that begin at `starts`, and their variables."""
    step, by_name = STEPS[options.step], {variable.name: variable for variable in variables}
    flow, bounds = by_name[bounds["variable"].iloc[0]], bounds.set_index("station")
    months = options.antecedent_months
    periods = {"": (starts, (starts.to_period(step.period) + 1).start_time)} if step.name != "day" else {}
    periods[antecedent_suffix(months)] = (starts - pd.DateOffset(months=months), starts)
    spans = {when: (_day_numbers(begin), _day_numbers(end)) for when, (begin, end) in periods.items()}
    derived = {}
    for when, (measure, (unit, definition)) in product(periods, REGIME_MEASURES.items()):
        if (name := f"{flow.name}: {measure}{when}") not in by_name and (when or measure != "mean"):
            definition += when or f" in the {step.name}"
            derived[when, measure] = Variable(name, flow.unit if unit is None else unit, "flow", definition)
    regime = np.full((len(bounds), len(derived), 2, len(starts)), np.nan)
    for station, day, value in _records(days, flow.name, bounds.index):
        measures = _measures(day, value, (bounds.at[station, "low"], bounds.at[station, "high"]), spans)
        regime[bounds.index.get_loc(station)] = [measures[key] for key in derived]
    rows = _rows(regime, list(bounds.index), [variable.name for variable in derived.values()], starts)
    made = set(rows["variable"].unique())
    return rows, [variable for variable in derived.values() if variable.name in made]


def _day_numbers(dates: Any) -> NDArray[np.int64]:
    return np.asarray(dates).astype("datetime64[D]").view(np.int64)


def _records(
    days: pd.DataFrame, name: str, stations: Collection[str]
) -> Iterator[tuple[str, NDArray[np.int64], Floats]]:
    gauged = days.loc[(days["variable"] == name) & days["station"].isin(stations), ["station", "date", "value"]]
    day, value = _day_numbers(gauged["date"]), gauged["value"].to_numpy()
    for station, rows in gauged.groupby("station").indices.items():
        yield station, day[rows], value[rows]


def _rows(regime: Floats, stations: list[str], names: list[str], starts: pd.DatetimeIndex) -> pd.DataFrame:
    """`regime` is (stations, measures, value and days measured, steps)."""
    station, name, step = np.nonzero(np.isfinite(regime[:, :, 0]))
    value, count = regime[station, name, :, step].T
    words = {"station": categorical(stations, station), "variable": categorical(names, name).remove_unused_categories()}
    columns = words | {"date": starts[step]}
    counts = {"samples": count.astype(np.int32), "censored": np.int32(0), "undetected": np.int32(0)}
    return pd.DataFrame(columns | {"value": value} | counts)


def _measures(
    day: NDArray[np.int64], value: Floats, bounds: tuple[float, float], spans: dict[str, tuple[NDArray, NDArray]]
) -> dict[tuple[str, str], Floats]:
    """By period and measure: the value in each step, NaN where too few days were measured, and the number of days."""
    first = min(begin[0] for begin, _ in spans.values()) - 6
    last = max(end[-1] for _, end in spans.values())
    flow, inside = np.full(last - first + 1, np.nan), (day >= first) & (day <= last)
    flow[day[inside] - first] = value[inside]
    weekly = np.concatenate([np.full(6, np.nan), np.convolve(flow, np.ones(7), "valid") / 7])
    series, regime = np.stack([flow, weekly, np.abs(np.diff(flow, prepend=np.nan))]), {}
    for when, (begin, end) in spans.items():
        offset = np.arange((end - begin).max())
        places = np.minimum(begin[:, None] - first + offset, len(flow) - 1)
        windows = np.where(offset < (end - begin)[:, None], series[:, places], np.nan)
        count = np.isfinite(windows[0]).sum(axis=1)
        complete = count >= COMPLETE * (end - begin)
        for measure, values in _of_windows(windows[:, complete], *bounds).items():
            regime[when, measure] = np.stack([np.full(len(count), np.nan), count])
            regime[when, measure][0, complete] = values
    return regime


def _of_windows(windows: Floats, low: float, high: float) -> dict[str, Floats]:
    """The flow, its 7-day mean and its change each have a row of days per period, with NaN for those not measured."""
    flow, weekly, change = windows
    ranked, last = np.sort(flow, axis=1), np.isfinite(flow).sum(axis=1) - 1
    rows = np.arange(len(flow))
    total = np.nansum(np.where(np.isfinite(change), np.abs(flow), 0), axis=1)

    def quantile(level: float) -> Floats:
        below, above = (ranked[rows, rounded(level * last).astype(int)] for rounded in (np.floor, np.ceil))
        return below + (above - below) * (level * last % 1)

    def longest(spell: NDArray[np.bool_]) -> Floats:
        run = spell.cumsum(axis=1)
        days = (run - np.maximum.accumulate(np.where(spell, 0, run), axis=1)).max(axis=1)
        return np.where(np.isnan(low), np.nan, days)

    return {
        "mean": np.nansum(flow, axis=1) / (last + 1),
        "low": quantile(0.1),
        "high": quantile(0.9),
        "7-day minimum": np.fmin.reduce(weekly, axis=1),
        "low spell": longest(flow <= low),
        "high spell": longest(flow > high),
        "flashiness": np.nansum(change, axis=1) / np.where(total > 0, total, np.inf),
    }


Edit = Callable[[int, pd.DatetimeIndex, Floats], Floats]
"""From a station's number, the days and their flows, to other flows."""


@dataclass(frozen=True)
class DailyFlow:
    """The days behind the flow regime, kept so that a change to them carries through to every measure."""

    days: pd.DataFrame
    """Station, date and value, for the stations that have `spells`."""
    spells: pd.DataFrame
    gauges: pd.DataFrame
    antecedent_months: int

    def variable(self) -> str | None:
        return self.spells["variable"].iloc[0] if len(self.spells) else None

    def measures(self, panel: Panel, edit: Edit) -> Floats:
        """As `panel.driver_values`, for the discharge and its regime after `edit`; NaN for all else."""
        values = np.full(panel.driver_values.shape, np.nan)
        names = pd.Index([driver.name for driver in panel.drivers])
        options = ReadOptions(step=panel.step.name, antecedent_months=self.antecedent_months)
        flow, by_gauge = names.get_loc(self.variable()), dict(iter(self.days.groupby("station")))
        for station, site in enumerate(panel.stations):
            for gauge in self._gauges_of(site):
                days = by_gauge[gauge].assign(variable=names[flow])
                days["value"] = edit(station, pd.DatetimeIndex(days["date"]), days["value"].to_numpy())
                bounds = self.spells[self.spells["station"] == gauge]
                rows, _ = flow_regime(days, [panel.drivers[flow]], bounds, panel.dates, options)
                rows, gauged = rows[rows["variable"].isin(names)], np.full(values.shape[:2], np.nan)
                gauged[panel.dates.get_indexer(rows["date"]), names.get_indexer(rows["variable"])] = rows["value"]
                gauged[:, flow] = days["value"].groupby(panel.step.start_of(days["date"])).mean().reindex(panel.dates)
                values[..., station] = np.where(np.isnan(values[..., station]), gauged, values[..., station])
        return values

    def _gauges_of(self, site: str) -> list[str]:
        """In the order in which the site takes their flows."""
        lenders = self.gauges[self.gauges["station"] == site]
        named = lenders["named"] == "gauge"
        ordered = [*lenders["lender"][named], site, *lenders["lender"][~named]]
        return [name for name in ordered if name in set(self.spells["station"])]


def gauged_days(days: pd.DataFrame, spells: pd.DataFrame) -> pd.DataFrame:
    rows = days["variable"].isin(spells["variable"]) & days["station"].isin(spells["station"])
    return days.loc[rows, ["station", "date", "value"]].reset_index(drop=True)
