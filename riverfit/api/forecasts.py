"""Forecasts from a saved fit, without fitting again."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from riverfit.api.network_fits import restore_network
from riverfit.data_schemas.errors import InputError
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.new_records import read_later
from riverfit.fitting.network.calibration import NetworkFit
from riverfit.fitting.network.questions import forecast_table
from riverfit.fitting.network.series import require_shares
from riverfit.fitting.prediction import predict
from riverfit.settings import Settings
from riverfit.store.csv_tables import csv_bytes
from riverfit.store.folder import write_whole
from riverfit.store.restore import restore
from riverfit.store.saved_fit import RESULT_DIGITS, Fit

MOST_YEARS = 50


@dataclass(frozen=True)
class Forecast:
    table: pd.DataFrame
    """station, date, group, and the mean and quantiles of a new observation."""
    warnings: list[str]

    def write(self, path: Path) -> None:
        write_whole(path, csv_bytes(self.table, RESULT_DIGITS))


def forecast(fit: Fit, data: Sequence[Path], lead: int | None, horizon: int | None, settings: Settings) -> Forecast:
    for name, steps in (("lead", lead), ("horizon", horizon)):
        if steps is not None and (steps != int(steps) or steps < 1):
            raise InputError(f"option {name}", f'"{steps}" is not allowed', "It must be a whole number from 1 up.")
    if not data and (lead or not horizon):
        remedy = "Give later records with --data, or a number of steps with --horizon. --lead needs --data."
        raise InputError("options", "there is nothing to forecast from", remedy)
    (model, earlier), log = restore(fit) if fit.model == "mdm" else restore_network(fit), DataLog()
    panel, wanted = read_later(data, earlier, settings, log) if data else (earlier.panel, earlier.panel.dates[:0])
    if (len(panel.dates) - len(earlier.panel.dates) + (horizon or 0)) * panel.step.months > 12 * MOST_YEARS:
        cause = f"the forecast would reach over {MOST_YEARS} years beyond the fit"
        raise InputError("options", cause, "Shorten --horizon, or look for a mistyped year in the data.")
    if horizon:
        panel = panel.extended(int(horizon))
        wanted = wanted.append(panel.dates[-int(horizon) :])
    lead, rng = lead and int(lead), np.random.default_rng(settings.seed)
    with threadpool_limits(1):
        if isinstance(model, NetworkFit):
            if fit.model == "metapopulation":
                require_shares(panel, ", ".join(path.name for path in data))
            table = forecast_table(model, model.survey.continued(panel), wanted, lead, rng)
            return Forecast(table, [*fit.doubts(), *log.warnings])
        table, cautions = predict(model, panel, wanted, lead, rng)
    return Forecast(table, [*fit.doubts(one_step=lead == 1), *cautions, *log.warnings])
