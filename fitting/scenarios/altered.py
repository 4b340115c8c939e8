"""The drivers and the movement that a scenario leaves, and how far these lie from what the fit has seen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.daily_flow import DailyFlow
from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables.roles import has_true_zero
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.scenarios.flow_relations import Relations
from riverfit.fitting.scenarios.plans import Barrier, Change, Scenario
from riverfit.models.arrays import Floats
from riverfit.models.core.transport import UP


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
        values = np.where(
            np.isnan(scenario.series) | np.isclose(scenario.series, values, 1e-12, 0), values, scenario.series
        )
    flows = [change for change in scenario.changes if panel.drivers[change.driver].role == "flow"]
    others = [change for change in scenario.changes if change not in flows]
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
        own = values[:, change.driver]
        own[:] = np.where(
            change.scope.covers(panel), np.maximum(change.of(own), least_possible(panel, change.driver)), own
        )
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
    for own in np.unique(month):
        near = recorded[(month - own + 1) % 12 <= 2]
        low[month == own], high[month == own] = near.min(axis=0), near.max(axis=0)
    return low, high


def outside_share(recorded: Floats, values: Floats, low: Floats, high: Floats, axis: tuple[int, ...]) -> Floats:
    """The share of the summed change that lies beyond that range."""
    beyond, size = (np.abs(values - own).sum(axis=axis) for own in (values.clip(low, high), recorded))
    return beyond / np.maximum(size, np.finfo(float).tiny)


def passing(setup: Setup, stations: pd.DataFrame, barriers: Sequence[Barrier]) -> Floats:
    """Per route, the share of its movement that the barriers leave. Those held back stay where they are."""
    below, paths = dict(zip(stations["station"], stations["downstream_station"], strict=True)), setup.cells.paths
    share = np.ones(len(paths.split))
    for barrier in barriers:
        above = np.array([barrier.above in _course(name, below) for name in setup.panel.stations])[setup.cells.station]
        crossing = above[paths.pattern.source] != above[paths.pattern.target]
        share[crossing] *= np.where(paths.direction[crossing] == UP, barrier.upstream, barrier.downstream)
    return share


def _course(name: str, below: dict[str, str]) -> list[str]:
    """A station and all that lie below it."""
    course = [name]
    while below[course[-1]]:
        course.append(below[course[-1]])
    return course
