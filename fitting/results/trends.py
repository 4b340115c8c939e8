"""Each group's state and trend as measured, and the outlook that the model gives for the year after the record."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from riverfit.fitting.mdm.calibrate import Calibration
from riverfit.fitting.mdm.forecast import log_runs
from riverfit.fitting.mdm.problem import censoring_limits
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.prediction import future_problems
from riverfit.fitting.results.places import interval, places, ratio, with_means
from riverfit.models.arrays import Flags, Floats

RISING, FALLING, UNCLEAR, TOO_SHORT = "rising", "falling", "unclear", "too short"
FEWEST_YEARS = 5
_RECENT_MONTHS = 36
_RUNS = 400
_USUAL_MEMORY, _PRIOR_YEARS = 0.5, 8
"""The correlation between successive years that is assumed until the record outweighs it."""


def trend_table(setup: Setup) -> pd.DataFrame:
    """`typical` is the median of the recent samples. `recent` and `trend` are percentages: against the record before,
    and per year. Both compare each sample with its own station and calendar month."""
    panel, recent = setup.panel, _recent(setup)
    departures, biomass = _departures(setup), setup.by_cell(panel.biomass)
    years = with_means(setup, pd.DataFrame(departures).groupby(panel.dates.year).mean().to_numpy())
    counts = with_means(setup, pd.DataFrame(departures).groupby(panel.dates.year).count().to_numpy())
    step = with_means(setup, _mean(departures, recent) - _mean(departures, ~recent))
    groups, rows = range(len(panel.groups)), []
    for place, cells in enumerate(
        [*(setup.cells.group == group for group in groups), *np.eye(len(biomass.T), dtype=bool)]
    ):
        taken = (recent & np.isfinite(biomass))[:, cells]
        dates = panel.dates[taken.any(axis=1)]
        kept = np.flatnonzero(counts[:, place] >= counts[:, place].max() / 2)
        low, slope, high = 100 * np.expm1(yearly_slope(kept, years[kept, place]))
        direction = TOO_SHORT if np.isnan(slope) else RISING if low > 0 else FALLING if high < 0 else UNCLEAR
        rows.append(
            {
                "recent_period": f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}" if len(dates) else "",
                "typical": np.median(biomass[:, cells][taken]) if len(dates) else np.nan,
                "recent": 100 * np.expm1(step[place]) if len(kept) > 2 else np.nan,
                "years": len(kept),
                **{"trend": slope, "q05": low, "q95": high, "direction": direction},
            }
        )
    return pd.concat([places(setup), pd.DataFrame(rows)], axis=1)


def yearly_slope(years: np.ndarray, means: Floats) -> Floats:
    """The least-squares slope between the ends of its 90 % interval, in which like years running count as fewer."""
    if (count := len(years)) < FEWEST_YEARS:
        return np.full(3, np.nan)
    x, y = years - years.mean(), means - means.mean()
    slope = x @ y / (x @ x)
    rest = y - slope * x
    memory = rest[1:] @ rest[:-1] / max(rest @ rest, 1e-300)
    memory += (2 + 4 * memory) / count  # a short series, less its trend, understates it
    memory = np.clip((count * memory + _PRIOR_YEARS * _USUAL_MEMORY) / (count + _PRIOR_YEARS), 0, 0.9)
    worth = (1 - memory) / (1 + memory)
    error = np.sqrt(rest @ rest / (count - 2) / (x @ x) / worth)
    return slope + error * stdtrit(max(count * worth - 2, 3), 0.95) * np.array([-1, 0, 1])


def outlook_table(model: Calibration, rng: np.random.Generator) -> pd.DataFrame:
    """The next year's typical sample against that of the recent period, in percent, with drivers like past years'."""
    setup, known = model.setup, len(model.setup.panel.dates)
    panel = setup.panel.extended(round(12 / setup.panel.step.months))
    runs = log_runs(future_problems(model, panel, rng), model.draws(_RUNS), rng, known)
    departures = np.maximum(runs, censoring_limits(model.problem)) - _norms(setup)[panel.dates.month[known:] - 1]
    later = _mean(departures.swapaxes(0, 1), True)
    change = with_means(setup, later - _mean(_departures(setup), _recent(setup)))
    low, middle, high = interval(100 * np.expm1(change))
    period = f"{panel.dates[known]:%Y-%m-%d} to {panel.dates[-1]:%Y-%m-%d}"
    lower = np.where(np.isnan(middle), np.nan, (change < 0).mean(axis=0))
    return places(setup).assign(period=period, change=middle, q05=low, q95=high, probability_of_decline=lower)


def _norms(setup: Setup) -> Floats:
    """(12 months, cells) on the model's scale; NaN for a month that was never sampled."""
    logs = pd.DataFrame(setup.observed(setup.panel))
    return logs.groupby(setup.panel.dates.month).mean().reindex(range(1, 13)).to_numpy()


def _departures(setup: Setup) -> Floats:
    return setup.observed(setup.panel) - _norms(setup)[setup.panel.dates.month - 1]


def _recent(setup: Setup) -> Flags:
    """(steps, cells): the last three years in which the group was sampled, or the last third of a shorter record."""
    panel, steps = setup.panel, np.arange(len(setup.panel.dates))[:, None]
    sampled = np.isfinite(panel.biomass).sum(axis=2) > 0
    first, end = sampled.argmax(axis=0), len(sampled) - sampled[::-1].argmax(axis=0)
    months = np.clip(12 * np.round((end - first) * panel.step.months / 36), 12, _RECENT_MONTHS)
    return (steps >= end - np.round(months / panel.step.months))[:, setup.cells.group]


def _mean(values: Floats, chosen: Flags | bool) -> Floats:
    taken = np.isfinite(values) & chosen
    return ratio(np.where(taken, values, 0.0).sum(axis=0), taken.sum(axis=0))
