"""Did an action change anything? Before against after, less any control stations (BACI), counted in years.

The yearly means have first-order autoregressive errors, whose autocorrelation is averaged over.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import fdtrc, softmax, stdtr

from riverfit.data_schemas.variables.roles import has_true_zero
from riverfit.errors import counted
from riverfit.fitting.protocol import Model, Tables
from riverfit.fitting.scenarios.compare import CANNOT_TELL, FALL, RISE
from riverfit.fitting.summaries import PERCENT, POINTS
from riverfit.models.compiled import Flags, Floats

_COLUMNS = [
    "station",
    "group",
    "change",
    "q05",
    "q95",
    "verdict",
    "unit",
    "probability_of_decline",
    "years_before",
    "years_after",
    "reason",
]
_FEWEST_YEARS, _FEWEST_FINDS, _CERTAINTY = 2, 4, 0.98
_RHOS = np.linspace(0, 0.6, 7)
_RHO_PRIOR = -3.0 * _RHOS
_BREAK = 0.02
_EARLY = "Part of the change came before the date, and was not the action's doing."
_DRIFTING = "It was already moving that way, so the change cannot be put down to the action."


@dataclass(frozen=True)
class Action:
    """Stations and drivers are numbers into the panel's lists."""

    date: pd.Timestamp
    controls: tuple[int, ...] = ()
    unaffected: tuple[int, ...] = ()
    """The drivers that the action left alone."""


@dataclass(frozen=True)
class Coefficient:
    """A mixture of Student's t distributions, one for each autocorrelation."""

    weight: Floats
    centre: float
    scale: Floats
    freedom: int

    def below(self, value: float) -> float:
        return float(self.weight @ stdtr(self.freedom, (value - self.centre) / self.scale))

    def quantile(self, level: float) -> float:
        reach = 100 * self.scale.max()
        return brentq(lambda value: self.below(value) - level, self.centre - reach, self.centre + reach)


def last_coefficient(x: Floats, y: Floats, years: Floats) -> Coefficient:
    """By ordinary least squares, so that a step is a difference of means however slowly it came about.

    Its variance is that under each autocorrelation, weighted by the restricted likelihood.
    """
    taken, freedom, rows = np.linalg.pinv(x)[-1], len(y) - x.shape[1], []
    for rho, prior in zip(_RHOS, _RHO_PRIOR, strict=True):
        root = np.linalg.cholesky(rho ** np.abs(np.subtract.outer(years, years)))
        white, seen = np.linalg.solve(root, x), np.linalg.solve(root, y)
        squares = max(((seen - white @ np.linalg.lstsq(white, seen)[0]) ** 2).sum(), 1e-12)
        volume = np.linalg.slogdet(white.T @ white + 1e-9 * np.eye(x.shape[1]))[1] / 2 + np.log(np.diag(root)).sum()
        rows.append(
            (prior - volume - freedom / 2 * np.log(squares), np.sqrt(squares / freedom * ((taken @ root) ** 2).sum()))
        )
    fits, scale = np.transpose(rows)
    return Coefficient(softmax(fits), float(taken @ y), scale, freedom)


def impact_tables(model: Model, action: Action) -> Tables:
    """`impact`, with a row for each group in the whole river and at each station; and `impact_years`, for figures."""
    panel, responses = model.panel, model.responses()
    middles = panel.dates + pd.Timedelta(days=15.2 * panel.step.months)
    year = np.floor((middles - action.date).days.to_numpy() / 365.25).astype(int)
    treated, rows, courses = [n for n in range(len(panel.stations)) if n not in action.controls], [], []
    drivers = [_yearly(_driver(model, n), year, panel.dates)[0] for n in action.unaffected]
    for group in range(len(panel.groups)):
        anomalies, usual = _yearly(responses[:, group], year, panel.dates)
        control = anomalies[list(action.controls)].mean(axis=1) if action.controls else pd.Series(0.0, anomalies.index)
        own = [n for n in treated if np.isfinite(responses[:, group, n]).any()]
        for station, chosen in [("", own)] * (len(own) > 1) + [(panel.stations[n], [n]) for n in own]:
            series = pd.DataFrame(
                {"y": anomalies[chosen].mean(axis=1) - control, "control": control}
                | {n: each[chosen].mean(axis=1) for n, each in enumerate(drivers)}
            ).dropna()
            labels = {
                "station": station,
                "group": model.groups[group],
                "unit": POINTS if model.in_points[group] else PERCENT,
            }
            finds = len(np.unique(year[(panel.biomass[:, group, chosen] > 0).any(axis=1)]))
            row, course = _judged(series, finds >= _FEWEST_FINDS or panel.groups[group].observation == "index")
            if len(course):
                level = float(np.nanmean(usual[chosen]))
                row |= {key: _change(model, group, level, row[key]) for key in ("change", "q05", "q95")}
                course = course.map(
                    lambda value, group=group, level=level: (
                        level + value if model.in_points[group] else 100 + _change(model, group, level, value)
                    )
                )
                courses.append(course.assign(**labels, year=action.date.year + course.index))
            rows.append(labels | row)
    columns = ["station", "group", "year", "observed", "expected", "low", "high", "unit"]
    return {
        "impact": pd.DataFrame(rows, columns=_COLUMNS),
        "impact_years": pd.concat(courses, ignore_index=True)[columns] if courses else pd.DataFrame(columns=columns),
    }


def _change(model: Model, group: int, before: float, difference: float) -> float:
    return difference if model.in_points[group] else 100 * model.relative_change(group, before, difference)


def _driver(model: Model, number: int) -> Floats:
    values = model.panel.driver_values[:, number]
    size = np.nanmean(np.abs(values)) if np.isfinite(values).any() else 1.0
    return np.arcsinh(100 * values / size) if has_true_zero(model.panel.drivers[number]) and size else values


def _yearly(values: Floats, year: np.ndarray, dates: pd.DatetimeIndex) -> tuple[pd.DataFrame, Floats]:
    """(years, stations) of departures from what was usual before the action, in that month; and that by station.

    The months' own effects come from the departures within each year, so that a change of season is no change of level.
    """
    table = pd.DataFrame(values)
    season = table * 0
    for _ in range(8):
        season = (table - (table - season).groupby(year).transform("mean")).groupby(dates.month).transform("mean")
    means = (table - season).groupby(year).mean()
    usual = means[means.index < 0].mean()
    return means - usual, usual.to_numpy()


def _judged(series: pd.DataFrame, common: bool) -> tuple[dict[str, Any], pd.DataFrame]:
    """The slopes on the drivers come from the years before alone."""
    years, y, drivers = series.index.to_numpy(float), series["y"].to_numpy(), series.to_numpy()[:, 2:]
    after: Flags = years >= 0
    row: dict[str, Any] = {
        "years_before": int((~after).sum()),
        "years_after": int(after.sum()),
        "verdict": CANNOT_TELL,
    }
    needed = _FEWEST_YEARS + drivers.shape[1]
    if (~after).sum() < needed + drivers.shape[1] or after.sum() < needed:
        return row | {
            "reason": f"It needs {counted(needed + drivers.shape[1], 'year')} before the date, and {needed} after."
        }, pd.DataFrame()
    if not common or np.ptp(y) < 1e-9:
        return row | {"reason": "It was hardly ever found, or never varied."}, pd.DataFrame()
    base = np.column_stack([np.ones(len(y)), drivers])
    x = np.column_stack([base, (drivers - drivers[after].mean(axis=0)) * after[:, None], after])
    step = last_coefficient(x, y, years)
    falls, (low, middle, high) = step.below(0), map(step.quantile, (0.05, 0.5, 0.95))
    row |= {"change": middle, "q05": low, "q95": high, "probability_of_decline": falls, "reason": ""}
    if max(falls, 1 - falls) >= _CERTAINTY:
        earlier, steady = _drifts(base, y, years)
        row |= (
            {"reason": _DRIFTING} if steady else {"verdict": FALL if middle < 0 else RISE, "reason": _EARLY * earlier}
        )
    expected = base @ np.linalg.lstsq(base[~after], y[~after])[0]
    spread = 1.645 * np.sqrt(((y - x @ np.linalg.lstsq(x, y)[0]) ** 2).sum() / step.freedom * (1 + 1 / (~after).sum()))
    course = pd.DataFrame(
        {"observed": y, "expected": expected, "low": expected - spread, "high": expected + spread}, series.index
    )
    return row, course.add(series["control"], axis=0)


def _drifts(base: Floats, y: Floats, years: Floats) -> tuple[bool, bool]:
    """Whether one straight line fits better than a step at the date; and if so, whether it is also unbroken there.

    The break is tested as in an interrupted time series: by an F test of a new level and a new slope.
    """
    shapes = [years >= 0], [years], [years, years >= 0, np.maximum(years, 0)]
    designs = [np.column_stack([base, *shape]) for shape in shapes]
    step, line, broken = (max(((y - x @ np.linalg.lstsq(x, y)[0]) ** 2).sum(), 1e-12) for x in designs)
    if (freedom := len(y) - designs[2].shape[1]) < _FEWEST_YEARS or line >= step:
        return False, False
    return True, bool(fdtrc(2, freedom, (line - broken) / 2 / (broken / freedom)) > _BREAK)
