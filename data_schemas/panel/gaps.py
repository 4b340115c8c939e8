"""Imputing the gaps in drivers, by monthly climatology plus interpolated anomalies. Biomass is never filled.

A gap gets the driver's norm: the station's median for that calendar month. Within `NEAR_MONTHS` of a measurement,
the departure from the norm is carried into the gap, fading linearly, so that a short gap joins its two ends.
Where a station has fewer than `FEWEST` values for a month, the norm is the station's overall median plus the
river's usual departure in that month; where it has none at all, the river's.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.panel.grid import Panel
from riverfit.errors import listed

NEAR_MONTHS = 3.0
FEWEST = 3


def driver_norms(panel: Panel) -> NDArray[np.float64]:
    """(12 months, drivers, stations). A driver that was never measured has the norm 0."""
    norms = np.zeros((12, *panel.driver_values.shape[1:]))
    months = panel.dates.month - 1
    for driver in range(len(panel.drivers)):
        values = pd.DataFrame(panel.driver_values[:, driver])
        if values.notna().any(axis=None):
            level = values.median().fillna(values.stack().median())
            departures = (values - level).set_axis(months).stack()
            season = departures.groupby(level=0).median().reindex(range(12)).fillna(0.0)
            by_month = values.groupby(months)
            local = by_month.median().where(by_month.count() >= FEWEST).reindex(range(12)).to_numpy()
            pooled = np.clip(np.add.outer(season.to_numpy(), level.to_numpy()), *values.stack().agg(["min", "max"]))
            norms[:, driver] = np.where(np.isnan(local), pooled, local)
    return norms


def fill_drivers(panel: Panel, norms: NDArray[np.float64], hindsight: bool = True) -> NDArray[np.float64]:
    """`panel.driver_values` without gaps. A filled value stays within the range of those measured and the norms.

    Without `hindsight`, a gap takes nothing from the measurements after it.
    """
    values = panel.driver_values
    usual = norms[panel.dates.month - 1]
    reach = max(NEAR_MONTHS / panel.step.months, 1.0)
    carried, weights = np.zeros(values.shape), np.zeros(values.shape)
    for direction in (1, -1) if hindsight else (1,):
        departure, age = _last_measured((values - usual)[::direction])
        weight = np.clip(1 - age / reach, 0, None)
        carried += (weight * departure)[::direction]
        weights += weight[::direction]
    low, high = np.fmin(values, usual).min(axis=0), np.fmax(values, usual).max(axis=0)
    if not hindsight:
        low, high = np.minimum.accumulate(np.fmin(values, usual)), np.maximum.accumulate(np.fmax(values, usual))
    return np.where(np.isnan(values), np.clip(usual + carried / np.maximum(weights, 1), low, high), values)


def log_gaps(panel: Panel, log: DataLog) -> None:
    """One entry for each run of steps that `fill_drivers` fills, and warnings of scarce and absent drivers."""
    missing = np.isnan(panel.driver_values).transpose(1, 2, 0)
    edges = np.diff(missing.astype(int), prepend=0, append=0)
    driver, station, start = np.nonzero(edges == 1)
    stop = np.nonzero(edges == -1)[2]
    names = np.array([variable.name for variable in panel.drivers], dtype=object)
    runs = pd.DataFrame({"variable": names[driver], "station": np.array(panel.stations, dtype=object)[station]})
    runs = runs.assign(date=panel.dates[start], until=panel.dates[stop - 1], count=stop - start)
    rule = "Filled up to {0.until:%Y-%m-%d} from the seasonal norm and its neighbours."
    log.note_each("driver gap filled", runs, rule.format)
    sampled = np.isfinite(panel.biomass).any(axis=1).T
    shares = {name: gaps[sampled].mean() for name, gaps in zip(names, missing, strict=True) if sampled.any()}
    if scarce := [f"{name} ({share:.0%})" for name, share in shares.items() if share > 0.5]:
        detail = "These are missing beside most biomass samples, which weakens their results"
        log.warnings.append(f"{detail}: {listed(scarce)}.")
    _warn_of_ends(panel, log)
    for role, name in (("flow", "flow"), ("quality", "water-quality")):
        if not any(driver.role == role for driver in panel.drivers):
            log.warnings.append(f"There is no {name} variable, so the fit can say nothing about its effect.")


def _warn_of_ends(panel: Panel, log: DataLog) -> None:
    """Of the drivers that begin a year or more after the biomass, or end as long before it."""
    ends: dict[str, list[str]] = {}
    for driver, measured in zip(panel.drivers, np.transpose(np.isfinite(panel.driver_values).any(axis=2)), strict=True):
        steps = np.flatnonzero(measured)
        for verb, step, filled in (
            (("begin", steps[0], steps[0]), ("end", steps[-1], len(measured) - 1 - steps[-1])) if len(steps) else ()
        ):
            if (years := filled * panel.step.months / 12) >= 1 and ": " not in driver.name:
                side = "before" if verb == "begin" else "after"
                words = f"{verb} in {panel.dates[step]:%Y-%m}. The {years:.2g} years of biomass {side} that"
                ends.setdefault(words, []).append(driver.name)
    for words, names in ends.items():
        log.warnings.append(f"The values of {listed(names)} {words} meet only its seasonal norm, which is filled in.")


def _last_measured(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The latest value at or before each step, and its age in steps: 0 and infinity where there is none."""
    steps = np.arange(len(values)).reshape(-1, 1, 1)
    latest = np.maximum.accumulate(np.where(np.isnan(values), -1, steps))
    known = latest >= 0
    return np.where(known, np.take_along_axis(values, latest, axis=0), 0.0), np.where(known, steps - latest, np.inf)
