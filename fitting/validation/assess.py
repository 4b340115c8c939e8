"""Forecast a stretch of the record in both ways, and score the forecasts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.mdm.calibrate import Calibration, run_count
from riverfit.fitting.mdm.forecast import ahead, free_run, normal_quantiles, quantile_at
from riverfit.fitting.mdm.problem import build_problem
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.validation import scores
from riverfit.fitting.validation.baselines import climatology, persistence
from riverfit.models.arrays import Floats

IN_SAMPLE, HELD_OUT = "in-sample", "held-out"
ONE_STEP, FREE_RUNNING = "one-step", "free-running"
_SHOWN = (0.05, 0.25, 0.5, 0.75, 0.95)
_FEWEST_RUNS, _MOST_RUNS, _RUN_VALUES = 200, 1000, 30_000_000


@dataclass(frozen=True)
class Assessment:
    fitted: pd.DataFrame
    """A row per forecast: sample, mode, group, station, date, observed, and quantiles of a new observation."""
    skill: pd.DataFrame
    """A row per sample, mode and group."""


def assess(model: Calibration, panel: Panel, rng: np.random.Generator) -> Assessment:
    """Held out, on the steps of `panel` after those that the model learned from; in sample, if there are none."""
    setup = model.setup
    known = len(setup.panel.dates)
    sample, first = (HELD_OUT, known) if len(panel.dates) > known else (IN_SAMPLE, 0)
    problem, logs = build_problem(setup, model.prior, panel), setup.scale.to_score(panel.biomass)
    scored = run_count(_RUN_VALUES, problem.observed.size, _FEWEST_RUNS, _MOST_RUNS)  # fewer would lower the score
    draws = model.draws(scored) if first else model.affordable(_RUN_VALUES, _FEWEST_RUNS, _MOST_RUNS)

    def baseline(mean: Floats, sd: Floats) -> Floats:
        quantiles = setup.scale.from_score(normal_quantiles(mean[first:], sd[first:]))
        return scores.crps(setup.scale.to_score(quantiles), logs[first:])

    seasonal = baseline(*climatology(logs, panel.dates.month.to_numpy(), known))
    fitted, skill = [], []
    for mode in (ONE_STEP, FREE_RUNNING):
        if mode == ONE_STEP:
            quantiles, lasting = ahead(setup, problem, draws, first), persistence(logs, known)
        else:
            quantiles = free_run(setup, problem, draws, rng, first)
            lasting = persistence(logs, known, first)
        labels = {"sample": sample, "mode": mode}
        fitted.append(_forecast_table(setup, panel, quantiles, first, labels))
        rows = _skill_rows(setup, panel.biomass[first:], quantiles, seasonal, baseline(*lasting), rng)
        skill += [labels | row for row in rows]
    return Assessment(pd.concat(fitted, ignore_index=True), pd.DataFrame(skill))


def _forecast_table(setup: Setup, panel: Panel, quantiles: Floats, first: int, labels: dict[str, str]) -> pd.DataFrame:
    cells, dates = setup.cells, panel.dates[first:]
    columns = {"observed": panel.biomass[first:]}
    columns |= {f"q{round(100 * level):02}": quantile_at(quantiles, level) for level in _SHOWN}
    return pd.DataFrame(
        {
            **labels,
            "group": np.repeat([panel.groups[group].name for group in cells.group], len(dates)),
            "station": np.repeat([panel.stations[station] for station in cells.station], len(dates)),
            "date": np.tile(dates, len(cells.group)),
            **{name: setup.by_cell(values).T.ravel() for name, values in columns.items()},
        }
    )


def _skill_rows(
    setup: Setup, biomass: Floats, quantiles: Floats, seasonal: Floats, lasting: Floats, rng: np.random.Generator
) -> list[dict[str, object]]:
    logs, log_quantiles = setup.scale.to_score(biomass), setup.scale.to_score(quantiles)
    rows: list[dict[str, object]] = []
    for group, variable in enumerate(setup.panel.groups):
        step, station = np.nonzero(np.isfinite(biomass[:, group]))
        if not len(step):
            continue
        at = (step, group, station)
        forecast, log_forecast = quantiles[:, *at], log_quantiles[:, *at]
        crps, median = scores.crps(log_forecast, logs[at]), quantile_at(log_forecast, 0.5)
        low, high = scores.skill_interval(crps, seasonal[at], step, rng)
        rows.append(
            {
                "group": variable.name,
                "observations": len(step),
                "nse": scores.nash_sutcliffe(median, logs[at]),
                "pearson_r": scores.pearson(median, logs[at]),
                "nse_unlogged": scores.nash_sutcliffe(quantile_at(forecast, 0.5), biomass[at]),
                "crps": crps.mean(),
                "crps_skill_climatology": scores.skill(crps, seasonal[at]),
                "crps_skill_climatology_q05": low,
                "crps_skill_climatology_q95": high,
                "crps_skill_persistence": scores.skill(crps, lasting[at]),
                "coverage_50": scores.coverage(forecast, biomass[at], 0.5),
                "coverage_90": scores.coverage(forecast, biomass[at], 0.9),
            }
        )
    return rows
