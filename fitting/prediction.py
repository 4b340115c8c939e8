"""Forecasts beyond the record that a model was calibrated on."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from riverfit.data_schemas.errors import listed
from riverfit.data_schemas.panel.gaps import fill_drivers
from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.mdm.calibrate import Calibration, run_count
from riverfit.fitting.mdm.forecast import log_moments, log_runs, normal_quantiles, quantile_at, run_quantiles
from riverfit.fitting.mdm.likelihood.density import Problem
from riverfit.fitting.mdm.problem import build_problem
from riverfit.fitting.mdm.setup import Setup
from riverfit.models.arrays import Flags, Floats

LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
_HISTORIES = 40
_FEWEST_RUNS, _MOST_RUNS, _RUN_VALUES = 400, 2000, 30_000_000
_FILTERS = 400
_NOTABLE_SHARE = 0.05


def predict(
    model: Calibration, panel: Panel, wanted: pd.DatetimeIndex, lead: int | None, rng: np.random.Generator
) -> tuple[pd.DataFrame, list[str]]:
    """A row per modelled station, `wanted` date and group, for a new observation; and what to be careful of.

    `panel` continues that of the model. Its later biomass is seen only with a `lead`, and only when that old.
    """
    setup, known = model.setup, len(model.setup.panel.dates)
    unknown = _unknown_drivers(setup.panel, panel)
    problems = future_problems(model, panel, rng)
    if lead is None:
        count = run_count(_RUN_VALUES, problems[0].observed[known:].size, _FEWEST_RUNS, _MOST_RUNS)
        runs = log_runs(problems, model.draws(count), rng, known)
        quantiles = run_quantiles(setup, runs)
        mean = sum(setup.scale.from_model(setup.by_group(run)) for run in runs) / count
    else:
        centre, sd = log_moments(problems, model.draws(_FILTERS), known, lead)
        quantiles = setup.scale.from_model(setup.by_group(normal_quantiles(centre, sd)))
        mean = setup.by_group(lognormal_mean(centre, sd, setup.scale.offset[setup.cells.group]))

    columns = {"mean": mean} | {f"q{round(100 * level):02}": quantile_at(quantiles, level) for level in LEVELS}
    names = [panel.dates[known:], [group.name for group in panel.groups], panel.stations]
    places = pd.MultiIndex.from_product(names, names=["date", "group", "station"])
    table = pd.DataFrame({name: np.ravel(values) for name, values in columns.items()}, places).dropna().reset_index()
    table = table[table["date"].isin(wanted)].sort_values(["station", "date", "group"], ignore_index=True)
    return table[["station", "date", "group", *columns]], _cautions(setup, panel, unknown)


def future_problems(model: Calibration, panel: Panel, rng: np.random.Generator) -> list[Problem]:
    """That of `panel`; or, if some of its later drivers are unknown, one for each of several histories."""
    unknown = _unknown_drivers(model.setup.panel, panel)
    futures = [_resampled(model.setup, panel, unknown, rng) for _ in range(_HISTORIES)] if unknown.any() else [panel]
    return [build_problem(model.setup, model.prior, future) for future in futures]


def lognormal_mean(centre: Floats, sd: Floats, offset: Floats) -> Floats:
    """The mean of max(exp(x) - offset, 0), for a normal x."""
    with np.errstate(divide="ignore"):
        above = (centre - np.log(offset)) / sd
    return np.exp(centre + sd**2 / 2) * ndtr(above + sd) - offset * ndtr(above)


def _unknown_drivers(past: Panel, panel: Panel) -> Flags:
    """(later steps, drivers, stations): where nothing is measured in a step, or a series is not continued at all.

    Gaps within a series are left to the rule that validation tested.
    """
    measured = np.isfinite(panel.driver_values[len(past.dates) :])
    discontinued = ~measured.any(axis=0) & np.isfinite(past.driver_values).any(axis=0)
    return np.logical_or(~measured.any(axis=(1, 2), keepdims=True), discontinued)


def _resampled(setup: Setup, panel: Panel, unknown: Flags, rng: np.random.Generator) -> Panel:
    """Each later year takes its unknown drivers from one earlier year, at all stations together."""
    known, per_year = len(setup.panel.dates), 12 / panel.step.months
    history, values = fill_drivers(setup.panel, setup.norms), panel.driver_values.copy()
    shifts = np.round(per_year * np.arange(1, len(panel.dates) / per_year + 1)).astype(int)
    for first in range(known, len(panel.dates), round(per_year)):
        steps = np.arange(first, min(first + round(per_year), len(panel.dates)))
        if len(possible := shifts[(steps[0] - shifts >= 0) & (steps[-1] - shifts < known)]):
            values[steps] = np.where(unknown[steps - known], history[steps - rng.choice(possible)], values[steps])
    return replace(panel, driver_values=values)


def _cautions(setup: Setup, panel: Panel, unknown: Flags) -> list[str]:
    past, later = setup.panel.driver_values, panel.driver_values[len(setup.panel.dates) :]
    used = sorted({driver for _, driver in setup.niches.responding()})
    found = []
    if lacking := [panel.drivers[driver].name for driver in used if unknown[:, driver].any()]:
        found.append(f"Drivers that are not given are drawn from past years, with no trend: {listed(lacking, 5)}.")
        if len(past) * panel.step.months < 24:
            found.append("With under two years to draw from, the ranges leave out how the drivers may vary.")
    for driver in used:
        values = later[:, driver][np.isfinite(later[:, driver])]
        low, high = np.nanmin(past[:, driver]), np.nanmax(past[:, driver])
        if len(values) and (share := np.mean((values < low) | (values > high))) > 0:
            doubt = " Check its unit." if share > _NOTABLE_SHARE else ""
            found.append(
                f'"{panel.drivers[driver].name}" runs from {values.min():g} to {values.max():g}, beyond the {low:g} to '
                f"{high:g} that the fit saw. The model cannot know its effect there.{doubt}"
            )
    return found
