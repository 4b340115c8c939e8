"""The drivers that a scenario leaves, with concentration-flow relations, and how far they lie from those on record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.flow_regime import DailyFlow
from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables.roles import has_true_zero
from riverfit.fitting.bootstrap import time_blocks
from riverfit.fitting.plans import Change, Scenario
from riverfit.fitting.seasons import seasons
from riverfit.fitting.summaries import interval
from riverfit.models.compiled import Flags, Floats

RELATIONS = ["driver", "station", "slope_of", "slope", "q05", "q95"]
RESAMPLES = 40
_FEWEST_PAIRS = 24


@dataclass(frozen=True)
class Relations:
    """How water quality has gone with the logarithm of discharge, the first driver, the season allowed for."""

    slopes: Floats
    """(resamples, drivers, stations); 0 for flows, and where there are too few pairs."""
    logged: Flags
    """Per driver: a slope of its logarithm, if it is a positive amount; otherwise of its value."""
    knee: Floats
    """Per station: the discharge below which its logarithm gives way to a line, so that flows may stop or reverse."""

    def follow(self, before: Floats, after: Floats, resample: int) -> Floats:
        """The driver values `after` a change in flow, with water quality moved along."""
        moved = self.slopes[resample] * (_flow(after, self.knee) - _flow(before, self.knee))[:, None]
        return np.where(self.logged[:, None], after * np.exp(moved * self.logged[:, None]), after + moved)

    def only(self, drivers: Sequence[int]) -> "Relations":
        return replace(self, slopes=self.slopes * np.isin(np.arange(len(self.logged)), drivers)[:, None])

    def table(self, panel: Panel) -> pd.DataFrame:
        driver, station = np.nonzero(self.slopes.any(axis=0))
        low, middle, high = interval(self.slopes[:, driver, station])
        names = [[panel.drivers[n].name for n in driver], [panel.stations[n] for n in station]]
        scale = np.where(self.logged[driver], "logarithm", "value")
        return pd.DataFrame(dict(zip(RELATIONS, [*names, scale, middle, low, high], strict=True)))


def fit_relations(
    panel: Panel, rng: np.random.Generator, drivers: Sequence[int] | None = None, resamples: int = RESAMPLES
) -> Relations:
    """By weighted least squares, under random weights for the blocks of time (a Bayesian bootstrap)."""
    from statsmodels.regression.linear_model import WLS

    values, block = panel.driver_values, time_blocks(panel)
    size = pd.DataFrame(np.abs(values[:, 0])).mean().to_numpy()
    knee = np.where(size > 0, size / 100, 1.0)
    logged = np.array([has_true_zero(driver) for driver in panel.drivers]) & ~(values <= 0).any(axis=(0, 2))
    flow, cycle = _flow(values, knee), np.vstack([np.ones(len(block)), seasons(panel)]).T
    weights = rng.exponential(size=(resamples, block.max() + 1))[:, block]
    slopes = np.zeros((resamples, *values.shape[1:]))
    for driver, station in product(drivers or range(len(panel.drivers)), range(len(panel.stations))):
        rows = np.isfinite(values[:, driver, station] + flow[:, station])
        if panel.drivers[driver].role == "quality" and rows.sum() >= _FEWEST_PAIRS and np.ptp(flow[rows, station]):
            design, y = np.column_stack([flow[rows, station], cycle[rows]]), values[rows, driver, station]
            y = np.log(y) if logged[driver] else y
            slopes[:, driver, station] = [WLS(y, design, w, hasconst=True).fit().params[0] for w in weights[:, rows]]
    return Relations(slopes, logged, knee)


def _flow(values: Floats, knee: Floats) -> Floats:
    return np.arcsinh(values[:, 0] / knee)


class Days(NamedTuple):
    flow: DailyFlow
    measures: Floats
    """What the days give as they are."""


def altered_drivers(
    panel: Panel, recorded: Floats, scenario: Scenario, daily: Days | None, relations: Relations | None
) -> list[Floats]:
    """Replaced series, then changes to flow, then what follows from them, then changes to water quality.

    `recorded` has no gaps. There is one result, or one for each resample of the `relations`.
    """
    values = recorded
    if scenario.series is not None:
        kept = np.isnan(scenario.series) | np.isclose(scenario.series, values, 1e-12, 0)
        values = np.where(kept, values, scenario.series)
    flows = [change for change in scenario.driver_changes if panel.drivers[change.driver].role == "flow"]
    others = [change for change in scenario.driver_changes if change not in flows]
    by_day = [change for change in flows if daily and panel.drivers[change.driver].name == daily.flow.variable()]
    if daily and by_day and (scenario.series is None or np.isnan(scenario.series[:, by_day[0].driver]).all()):
        values = _through_days(panel, values, by_day, daily)
        flows = [change for change in flows if change not in by_day]
    values = _changed(panel, values, flows)
    versions = [relations.follow(recorded, values, n) for n in range(len(relations.slopes))] if relations else [values]
    return [_changed(panel, version, others) for version in versions]


def _changed(panel: Panel, values: Floats, changes: Sequence[Change]) -> Floats:
    values = values.copy()
    for change in changes:
        changed = np.maximum(change.of(values[:, change.driver]), least_possible(panel, change.driver))
        np.copyto(values[:, change.driver], changed, where=change.scope.covers(panel))
    return values


def least_possible(panel: Panel, driver: int) -> float:
    """An amount that was never negative cannot be made so."""
    return 0.0 if has_true_zero(panel.drivers[driver]) and not (panel.driver_values[:, driver] < 0).any() else -np.inf


def _through_days(panel: Panel, values: Floats, changes: Sequence[Change], daily: Days) -> Floats:
    """Change each day's discharge and derive the regime again. A step without days changes as a whole."""

    def edit(station: int, dates: pd.DatetimeIndex, flows: Floats) -> Floats:
        for change in changes:
            changed = np.maximum(change.of(flows), np.minimum(flows, least_possible(panel, change.driver)))
            flows = np.where(change.scope.at(station) & change.scope.during(dates), changed, flows)
        return flows

    moved = daily.flow.measures(panel, edit) - daily.measures
    return np.where(np.isnan(moved), _changed(panel, values, changes), values + moved)


def seasonal_range(panel: Panel, recorded: Floats) -> tuple[Floats, Floats]:
    """Like `recorded`: the least and the most that the station has had within a month of that time of year."""
    month, low, high = panel.dates.month.to_numpy(), np.empty(recorded.shape), np.empty(recorded.shape)
    for number in np.unique(month):
        near = recorded[(month - number + 1) % 12 <= 2]
        low[month == number], high[month == number] = near.min(axis=0), near.max(axis=0)
    return low, high


def outside_share(recorded: Floats, values: Floats, low: Floats, high: Floats, axis: tuple[int, ...]) -> Floats:
    """The share of the summed change that lies beyond that range."""
    beyond, size = (np.abs(values - other).sum(axis=axis) for other in (values.clip(low, high), recorded))
    return beyond / np.maximum(size, np.finfo(float).tiny)
