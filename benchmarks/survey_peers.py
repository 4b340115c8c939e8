"""Held-out CRPS of saved survey fits, beside statsmodels' mixed model on the same surveys. Name the fit folders."""

import sys
import warnings

import numpy as np
import pandas as pd
from statsmodels.regression.mixed_linear_model import MixedLM

import riverfit
from riverfit.fitting.summaries import normal_quantiles
from riverfit.fitting.surveys.estimate import problem
from riverfit.fitting.surveys.model import SurveyModel
from riverfit.fitting.surveys.terms import FIRST_GEAR, INTERCEPT, TREND
from riverfit.fitting.surveys.validation import origins
from riverfit.fitting.validation.scores import crps
from riverfit.store.restore import restore

_GROUPS = 6


def peer_crps(model: SurveyModel, group: int) -> float:
    """A level for each station; a trend, the gears, any season, and the windows that the full fit chose."""
    frame, fit, starts = model.frame, model.fits[group], origins(model.frame)
    rows, layout = np.isfinite(frame.visits.value[:, group]), frame.layout
    y, day, station = (
        fit.family.to_score(frame.visits.rates()[rows, group]),
        frame.visits.day[rows],
        frame.visits.station[rows],
    )
    seasons = [TREND + 1, TREND + 2] * (model.panel.step.name != "year")
    columns = [
        INTERCEPT,
        TREND,
        *seasons,
        *range(FIRST_GEAR, FIRST_GEAR + layout.gears - 1),
        *layout.drivers[fit.acting(layout)],
    ]
    x, scores = problem(frame, group, -1)[1].x[:, columns], []
    for start, end in zip(starts, [*starts[1:], np.inf], strict=True):
        known = day < start
        if not (wanted := (day >= start) & (day < end) & np.isin(station, station[known])).any():
            continue
        own = x[:, (x[known].std(axis=0) > 0) | (np.arange(x.shape[1]) == INTERCEPT)]
        found = MixedLM(y[known], own[known], station[known]).fit(method="powell")
        left = (
            pd.Series(y[known] - own[known] @ found.fe_params)
            .groupby(station[known])
            .agg(["sum", "size"])
            .loc[station[wanted]]
        )
        variance = 1 / (left["size"].to_numpy() / found.scale + 1 / max(float(found.cov_re[0, 0]), 1e-9))
        mean = own[wanted] @ found.fe_params + variance * left["sum"].to_numpy() / found.scale
        scores.append(crps(np.maximum(normal_quantiles(mean, np.sqrt(variance + found.scale)), y.min()), y[wanted]))
    return float(np.concatenate(scores).mean())


def main() -> None:
    rows = []
    for fit in map(riverfit.load, sys.argv[1:]):
        model, scores = restore(fit), fit.tables["skill"]
        assert isinstance(model, SurveyModel)
        measured = [group.name for group in model.panel.groups if group.observation != "presence"]
        for row in scores[scores["group"].isin(measured)].head(_GROUPS).itertuples():
            with warnings.catch_warnings(action="ignore"):
                rows.append(
                    (
                        fit.folder.name,
                        row.group,
                        row.crps / peer_crps(model, model.groups.index(row.group)),
                        row.coverage_90,
                    )
                )
    table = pd.DataFrame(rows, columns=["fit", "group", "CRPS over the peer's", "within 90 % range"])
    print(table.round(3).to_string(), table.groupby("fit").mean(numeric_only=True).round(3).to_string(), sep="\n\n")


if __name__ == "__main__":
    main()
