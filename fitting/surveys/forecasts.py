"""What a visit that the model has not seen will find."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from riverfit.errors import InputError, listed
from riverfit.fitting.prediction import FORECAST_LEVELS
from riverfit.fitting.summaries import LEVELS, Predictive
from riverfit.fitting.surveys.estimate import Estimate, Frame, problem
from riverfit.fitting.surveys.histories import History, scores_of
from riverfit.fitting.surveys.model import SurveyModel
from riverfit.fitting.surveys.propagation import Approximation
from riverfit.fitting.surveys.regression import Design
from riverfit.fitting.surveys.terms import with_occasions
from riverfit.fitting.surveys.visits import Visits
from riverfit.models.compiled import Flags, Floats

_RUNS = 600
_ACTIVE_YEARS = 10


def predictive(
    fit: Estimate,
    found: Approximation,
    design: Design,
    wanted: Flags,
    size: Floats,
    rng: np.random.Generator,
    more: Floats | float = 0.0,
) -> Predictive:
    """For the `wanted` rows, per usual effort, of samples whose effort is `size`. `more` adds to the variance."""
    mean, variance = found.regression(design).moments(found.best, with_occasions(fit.prior, design))
    latent = rng.normal(mean[wanted], np.sqrt(variance[wanted] + more), (_RUNS, wanted.sum()))
    samples = fit.family.sample(latent, size, found.error, rng) / (
        size if fit.observation in ("count", "amount") else 1
    )
    return Predictive(np.quantile(samples, LEVELS, axis=0), samples.mean(axis=0))


def coming_visits(model: SurveyModel, dates: pd.DatetimeIndex) -> Visits:
    """In each of these steps, a visit to the stations that are surveyed at that time of year, on their usual day."""
    visits, step = model.frame.visits, model.panel.step
    past = pd.DataFrame(
        {"station": visits.station, "start": step.start_of(visits.dates.to_series()).to_numpy(), "date": visits.dates}
    )
    past = past[visits.years > visits.years.max() - _ACTIVE_YEARS].assign(month=lambda rows: rows["start"].dt.month)
    usual = (
        (past["date"] - past["start"])
        .dt.days.groupby([past["station"], past["month"]])
        .quantile(0.5, interpolation="lower")
    )
    rows = usual.rename("days").reset_index().merge(pd.DataFrame({"start": dates, "month": dates.month}))
    day, blank = (
        rows["start"].to_numpy().astype("datetime64[D]").astype(int) + rows["days"].to_numpy(int),
        np.full((len(rows), len(visits.groups)), np.nan),
    )
    return replace(
        visits,
        station=rows["station"].to_numpy(),
        day=day,
        gear=0 * day,
        value=blank,
        size=np.ones(blank.shape),
        undetected=blank > 0,
    )


def predict_surveys(
    model: SurveyModel, later: Sequence[History], dates: pd.DatetimeIndex, rng: np.random.Generator
) -> tuple[pd.DataFrame, list[str]]:
    """As `prediction.predict` gives them. `later` continues some of the drivers."""
    if not len(coming := coming_visits(model, dates)):
        raise InputError("options", "no station is surveyed at that time of year", "Lengthen --horizon.")
    given = {history.driver.name: history for history in later}
    histories = [
        each.continued(given[each.driver.name]) if each.driver.name in given else each for each in model.histories
    ]
    scores, past = scores_of(model.frame.windows, histories, coming), model.frame
    frame = replace(
        past, visits=past.visits.followed_by(coming), scores=np.vstack([past.scores, np.nan_to_num(scores)])
    )
    starts = model.panel.step.start_of(coming.dates.to_series()).to_numpy()
    parts = [_of_group(model, frame, group, np.isnan(scores), starts, rng) for group in range(len(model.fits))]
    acting = np.any([fit.acting(past.layout) for fit in model.fits], axis=0) & np.isnan(scores).any(axis=0)
    lacking = list(dict.fromkeys(histories[past.windows[n].driver].driver.name for n in np.flatnonzero(acting)))
    cautions = [f"Drivers that are not given vary as in past years, with no trend: {listed(lacking, 5)}."] * bool(
        lacking
    )
    return pd.concat(parts).sort_values(["station", "date", "group"], ignore_index=True), cautions


def _of_group(
    model: SurveyModel, frame: Frame, group: int, unknown: Flags, starts: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    fit, known = model.fits[group], len(model.frame.visits)
    kept = model.cells.present[group, frame.visits.station[known:]]
    design = problem(frame, group, fit.hinged, rows=np.append(np.isfinite(model.latent[:, group]), kept))[1]
    found, count = fit.approximation, int(kept.sum())
    found = replace(found, y=np.pad(found.y, (0, count)), weight=np.pad(found.weight, (0, count)))
    more = unknown[kept] @ (model.coefficients(group)[:, frame.layout.drivers] ** 2).mean(axis=0)
    forecast = predictive(
        fit, found, design, np.arange(len(found.y)) >= len(found.y) - count, np.ones(count), rng, more
    )
    columns, scale = (
        {"mean": forecast.mean} | forecast.columns(FORECAST_LEVELS),
        100 if fit.observation == "presence" else 1,
    )
    labels = {
        "station": np.array(model.panel.stations)[frame.visits.station[known:][kept]],
        "date": starts[kept],
        "group": model.groups[group],
    }
    return pd.DataFrame(labels | {name: scale * values for name, values in columns.items()})
