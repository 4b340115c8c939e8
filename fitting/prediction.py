"""Posterior predictive forecasts beyond the record. Unknown drivers are resampled from past years."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.grid import Panel
from riverfit.errors import listed
from riverfit.fitting.protocol import FittedModel
from riverfit.models.compiled import Flags

FORECAST_LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
_HISTORIES = 40
_FEWEST_DRAWS, _MOST_DRAWS, _BUDGET = 400, 2000, 30_000_000
_NOTABLE_SHARE = 0.05


def predict(
    model: FittedModel, panel: Panel, wanted: pd.DatetimeIndex, lead: int | None, rng: np.random.Generator
) -> tuple[pd.DataFrame, list[str]]:
    """A row per modelled station, `wanted` date and group, for a new observation; and what to be careful of.

    `panel` continues that of the model. Its later biomass is seen only with a `lead`, and only when that old.
    """
    known = len(model.panel.dates)
    later = panel.dates[known:]
    draws = (
        model.draws(model.lead_draws) if lead else model.draws_within(_BUDGET, _FEWEST_DRAWS, _MOST_DRAWS, len(later))
    )
    forecast = model.forecast(possible_futures(model, panel, rng), known, lead, draws, rng)
    columns = {"mean": forecast.mean} | forecast.columns(FORECAST_LEVELS)
    table = later.to_frame(name="date").merge(model.cells.labels(panel), how="cross")
    table = table.assign(**{name: values.ravel() for name, values in columns.items()})
    table = table[table["date"].isin(wanted)].sort_values(["station", "date", "group"], ignore_index=True)
    return model.order_rows(table[["station", "date", "group", *columns]]), _cautions(model, panel)


def possible_futures(model: FittedModel, panel: Panel, rng: np.random.Generator) -> list[Panel]:
    """The panel itself; or, if some of its later drivers are unknown, one for each of several histories."""
    unknown = _unknown_drivers(model.panel, panel)
    return [_resampled(model, panel, unknown, rng) for _ in range(_HISTORIES)] if unknown.any() else [panel]


def _unknown_drivers(past: Panel, panel: Panel) -> Flags:
    """(later steps, drivers, stations): where nothing is measured in a step, or a series is not continued at all.

    Gaps within a series are left to the rule that validation tested.
    """
    measured = np.isfinite(panel.driver_values[len(past.dates) :])
    discontinued = ~measured.any(axis=0) & np.isfinite(past.driver_values).any(axis=0)
    return np.logical_or(~measured.any(axis=(1, 2), keepdims=True), discontinued)


def _resampled(model: FittedModel, panel: Panel, unknown: Flags, rng: np.random.Generator) -> Panel:
    """Each later year takes its unknown drivers from one earlier year, at all stations together."""
    known, per_year = len(model.panel.dates), 12 / panel.step.months
    history, values = model.complete_drivers, panel.driver_values.copy()
    shifts = np.round(per_year * np.arange(1, len(panel.dates) / per_year + 1)).astype(int)
    for first in range(known, len(panel.dates), round(per_year)):
        steps = np.arange(first, min(first + round(per_year), len(panel.dates)))
        if len(possible := shifts[(steps[0] - shifts >= 0) & (steps[-1] - shifts < known)]):
            values[steps] = np.where(unknown[steps - known], history[steps - rng.choice(possible)], values[steps])
    return replace(panel, driver_values=values)


def _cautions(model: FittedModel, panel: Panel) -> list[str]:
    """For every driver that acts through any term, with a niche or without."""
    past, unknown, cautions = model.panel.driver_values, _unknown_drivers(model.panel, panel), []
    if lacking := [panel.drivers[driver].name for driver in model.acting_drivers if unknown[:, driver].any()]:
        cautions.append(f"Drivers that are not given are drawn from past years, with no trend: {listed(lacking, 5)}.")
        if len(past) * panel.step.months < 24:
            cautions.append("With under two years to draw from, the ranges leave out how the drivers may vary.")
    for driver in model.acting_drivers:
        later = panel.driver_values[len(past) :, driver]
        values, seen = later[np.isfinite(later)], past[:, driver][np.isfinite(past[:, driver])]
        if len(values) and len(seen) and (share := np.mean((values < seen.min()) | (values > seen.max()))) > 0:
            span = f"runs from {values.min():g} to {values.max():g}, beyond the {seen.min():g} to {seen.max():g}"
            caution = f'"{panel.drivers[driver].name}" {span} that the fit saw. The model cannot know its effect there.'
            cautions.append(caution + " Check its unit." * bool(share > _NOTABLE_SHARE))
    return cautions
