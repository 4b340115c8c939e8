"""Forecasts from a saved fit, without fitting again."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from data_schemas.errors import InputError, listed
from data_schemas.later import read_later
from data_schemas.log import DataLog
from data_schemas.options import Dialect
from fitting.prediction import predict
from riverfit.csv_tables import write_csv
from riverfit.restore import restore
from riverfit.saved_fit import RESULT_DIGITS, Fit
from riverfit.settings import resolve_settings

MOST_YEARS = 50
_OF_THE_FIT = ("names", "groups", "missing", "all_waters", "absent_is_zero", "step", "antecedent_months", "seed")


@dataclass(frozen=True)
class Forecast:
    table: pd.DataFrame
    """station, date, group, and the mean and quantiles of a new observation."""
    warnings: list[str]

    def write(self, path: Path) -> None:
        draft = path.with_name(f"{path.name}.unfinished")
        try:
            write_csv(self.table, draft, RESULT_DIGITS)
            draft.replace(path)
        except OSError as error:
            draft.unlink(missing_ok=True)
            raise InputError(path, f"the file cannot be written ({error.strerror})", "Choose another --out.") from error


def forecast(
    fit: Fit, data: Sequence[Path], lead: int | None, horizon: int | None, config: Path | None, options: dict[str, Any]
) -> Forecast:
    """Files are read with the fit's settings, but for their dialect, which is their own."""
    for name, steps in (("lead", lead), ("horizon", horizon)):
        if steps is not None and (steps != int(steps) or steps < 1):
            raise InputError(f"option {name}", f'"{steps}" is not allowed', "It must be a whole number from 1 up.")
    if not data and (lead or not horizon):
        remedy = "Give later records with --data, or a number of steps with --horizon. --lead needs --data."
        raise InputError("options", "there is nothing to forecast from", remedy)
    stored, given = fit.summary["provenance"]["settings"], resolve_settings(config, options)
    own = {name: getattr(given, name) for name in given.model_fields_set & {*Dialect.model_fields, "per_file", "seed"}}
    kept = {name: stored[name] for name in _OF_THE_FIT}
    settings = given.model_copy(update=kept | own | {"names": kept["names"] | given.names, "units": {}})

    (model, earlier), log = restore(fit), DataLog()
    panel, wanted = read_later(data, earlier, settings, log) if data else (earlier.panel, earlier.panel.dates[:0])
    if (len(panel.dates) - len(earlier.panel.dates) + (horizon or 0)) * panel.step.months > 12 * MOST_YEARS:
        cause = f"the forecast would reach over {MOST_YEARS} years beyond the fit"
        raise InputError("options", cause, "Shorten --horizon, or look for a mistyped year in the data.")
    if horizon:
        panel = panel.extended(int(horizon))
        wanted = wanted.append(panel.dates[-int(horizon) :])
    with threadpool_limits(1):
        table, cautions = predict(model, panel, wanted, lead and int(lead), np.random.default_rng(settings.seed))
    return Forecast(table, [*_of_the_fit(fit, lead), *cautions, *log.warnings])


def _of_the_fit(fit: Fit, lead: int | None) -> list[str]:
    """What the fit's own test says about forecasts of this kind."""
    found = [] if fit.converged else [fit.summary["verdict"]]
    mode = "one_step" if lead == 1 else "free_running"
    scores = fit.summary["skill"].get("held_out", {}).get(mode, {}).get("groups", {})
    groups = fit.tables["parameters"]["group"].unique()
    if untested := [group for group in groups if group not in scores]:
        found.append(f"Forecasts were not tested on held-out data for {listed(untested)}.")
    if poor := [group for group, own in scores.items() if not (own["crps_skill_climatology"] or 0) > 0]:
        kind = "one step ahead" if lead == 1 else "from the drivers alone"
        found.append(f"On held-out data, forecasts {kind} were no better than the seasonal average for {listed(poor)}.")
    return found
