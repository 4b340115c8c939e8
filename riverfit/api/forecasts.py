"""`predict`: posterior predictive forecasts from a saved fit, without fitting again."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from riverfit.api.arguments import File, FileKeywords, as_paths, require_apart, shows_settings
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.new_records import later_observations, read_later
from riverfit.errors import InputError
from riverfit.fitting import prediction
from riverfit.fitting.protocol import FittedModel, Model
from riverfit.settings import Settings, after_a_fit
from riverfit.store.restore import fitted_records, restore
from riverfit.store.saved_fit import Fit, load, write_result

MOST_YEARS = 50


@dataclass(frozen=True)
class Forecast:
    """What `predict` returns.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each `station`, `date` and `group`, with the `mean` and the quantiles `q05` to `q95` of a new
        observation, in the units of the records.
    warnings : list of str
        Reasons for doubt, such as drivers beyond the fitted range or poor skill on held-out data.

    Examples
    --------
    With the fit from the example of `fit`:

    >>> forecast = riverfit.predict("example_fit", horizon=1)
    >>> fish = forecast.table.query("group == 'fish'")
    >>> fish["station"].tolist()[:2]
    ['Synthetic 1', 'Synthetic 2']
    """

    table: pd.DataFrame
    warnings: list[str]

    def write(self, path: Path) -> None:
        """Save the table as CSV."""
        write_result(path, self.table)


@shows_settings
def predict(
    folder: File,
    data: File | Sequence[File] = (),
    out: File | None = None,
    *,
    lead: int | None = None,
    horizon: int | None = None,
    config: File | None = None,
    **options: Unpack[FileKeywords],
) -> Forecast:
    """Forecast biomass from a saved fit, without fitting again.

    Parameters
    ----------
    folder : path
        A folder that `fit` wrote.
    data : path or list of paths, optional
        Later records, in any form that `fit` reads. Their dates are forecast from their drivers.
    out : path, optional
        A CSV file to save the table in.
    lead : int, optional
        Let each date also see the biomass in `data` that is at least so many time steps older.
    horizon : int, optional
        Forecast so many more time steps, with drivers like those of past years.
    config : path, optional
        A TOML file of settings.
    **options
        Settings, which override those in `config`. `help` lists them under Other Parameters.

    Returns
    -------
    Forecast
        The posterior predictive distribution of a new observation, by station, date and group.

    Raises
    ------
    InputError
        If there is neither `data` nor a `horizon`, or the fit or the data cannot be used.

    Warns
    -----
    UnreliableFitWarning
        If the fit did not converge.

    Examples
    --------
    With the fit from the example of `fit`:

    >>> forecast = riverfit.predict("example_fit", horizon=3, out="forecast.csv")
    >>> forecast.table["date"].nunique()
    3
    """
    fit, paths = load(Path(folder)), as_paths(data)
    require_apart(out, [*paths, *fit.files])
    forecast = _forecast(fit, paths, lead, horizon, after_a_fit(fit.summary["provenance"]["settings"], config, options))
    if out:
        forecast.write(Path(out))
    return forecast


def _forecast(fit: Fit, data: Sequence[Path], lead: int | None, horizon: int | None, settings: Settings) -> Forecast:
    for name, steps in (("lead", lead), ("horizon", horizon)):
        if steps is not None and (steps != int(steps) or steps < 1):
            raise InputError(f"option {name}", f'"{steps}" is not allowed', "It must be a whole number from 1 up.")
    if not data and (lead or not horizon):
        remedy = "Give later records with --data, or a number of steps with --horizon. --lead needs --data."
        raise InputError("options", "there is nothing to forecast from", remedy)
    model, log = restore(fit), DataLog()
    if not isinstance(model, FittedModel):
        return _of_surveys(fit, model, data, lead, int(horizon or 0), settings)
    panel, wanted = model.panel, model.panel.dates[:0]
    if data:
        panel, wanted = read_later(data, fitted_records(fit, model), settings, log)
        model.family.check(panel, ", ".join(path.name for path in data))
    if (len(panel.dates) - len(model.panel.dates) + (horizon or 0)) * panel.step.months > 12 * MOST_YEARS:
        cause = f"the forecast would reach over {MOST_YEARS} years beyond the fit"
        raise InputError("options", cause, "Shorten --horizon, or look for a mistyped year in the data.")
    if horizon:
        panel = panel.extended(int(horizon))
        wanted = wanted.append(panel.dates[-int(horizon) :])
    lead, rng = lead and int(lead), np.random.default_rng(settings.seed)
    with threadpool_limits(1):
        table, cautions = prediction.predict(model, panel, wanted, lead, rng)
    return Forecast(table, [*fit.doubts(one_step=lead == 1), *cautions, *log.warnings])


def _of_surveys(
    fit: Fit, model: Model, data: Sequence[Path], lead: int | None, horizon: int, settings: Settings
) -> Forecast:
    from riverfit.fitting.surveys.forecasts import predict_surveys
    from riverfit.fitting.surveys.histories import gather_histories
    from riverfit.fitting.surveys.model import SurveyModel

    assert isinstance(model, SurveyModel)
    if lead:
        raise InputError("option lead", "the survey model does not take it", "Fit again with the later surveys added.")
    panel, log, later = model.panel, DataLog(), []
    if data:
        seen, variables, gauges = later_observations(data, fitted_records(fit, model), settings, log)
        later = gather_histories(seen, variables, panel.stations, gauges)
        horizon += len(panel.step.between(panel.dates[-1], seen["date"].max())[1:])
    if not 0 < horizon * panel.step.months <= 12 * MOST_YEARS:
        cause = f"a forecast must reach beyond the fit's last {panel.step.name}, by at most {MOST_YEARS} years"
        raise InputError("options", cause, "Change --horizon, or give later records.")
    with threadpool_limits(1):
        table, cautions = predict_surveys(
            model, later, panel.extended(horizon).dates[-horizon:], np.random.default_rng(settings.seed)
        )
    return Forecast(table, [*fit.doubts(), *cautions, *log.warnings])
