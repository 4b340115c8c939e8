"""The calibrated model of a saved fit, from its tables and its posterior."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from riverfit.api.periods import first_step
from riverfit.data_schemas.errors import InputError
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.new_records import Earlier
from riverfit.data_schemas.panel.daily_flow import DailyFlow
from riverfit.data_schemas.panel.grid import Panel, to_panel
from riverfit.data_schemas.panel.steps import STEPS
from riverfit.data_schemas.panel.sufficiency import MODELLED, keep_modelled
from riverfit.data_schemas.variables.roles import Variable
from riverfit.fitting.mdm.calibrate import Calibration
from riverfit.fitting.mdm.priors import build_prior
from riverfit.fitting.mdm.problem import build_problem
from riverfit.fitting.mdm.setup import learn_setup
from riverfit.fitting.niches.tables import niches_from_tables
from riverfit.fitting.sampling.diagnostics import Diagnostics
from riverfit.fitting.scenarios.plans import Scope
from riverfit.fitting.scenarios.replay import prepare_replay
from riverfit.fitting.scenarios.study import Study
from riverfit.store.saved_fit import POSTERIOR, Fit, damaged


def restore(fit: Fit) -> tuple[Calibration, Earlier]:
    if fit.model != "mdm":
        raise InputError(
            fit.folder, f"this is a fit of the {fit.model} model, which has no drivers", "Use predict or scenario."
        )
    tables = fit.tables
    structure = fit.summary["provenance"]["settings"]["structure"]
    whole, variables = restored_panel(fit)
    panel = keep_modelled(whole, (tables["coverage"]["status"] == MODELLED).to_numpy().reshape(whole.biomass.shape[1:]))
    setup = learn_setup(panel, tables["stations"], niches_from_tables(panel, structure, tables), structure)
    prior = build_prior(setup)
    posterior = restored_posterior(fit, {block.dimension: block.labels for block in prior.blocks})
    model = Calibration(setup, prior, build_problem(setup, prior, panel), posterior, None, restored_diagnostics(fit))
    return model, Earlier(panel, variables, tables["gauges"], tables["spells"])


def restored_panel(fit: Fit) -> tuple[Panel, list[Variable]]:
    tables, period = fit.tables, fit.summary["period"]
    variables = [Variable(row.variable, row.unit, row.role, row.reason) for row in tables["variables"].itertuples()]
    step = STEPS[fit.summary["provenance"]["settings"]["step"]]
    stations = tables["coverage"]["station"].unique().tolist()
    dates = step.between(pd.Timestamp(period["first"]), pd.Timestamp(period["last"]))
    means = tables["observations"].astype({"station": "category", "variable": "category", "date": "datetime64[s]"})
    return to_panel(means, variables, stations, dates, step, DataLog()), variables


def restored_posterior(fit: Fit, labels: dict[str, list[str]]) -> xr.Dataset:
    """`labels` are those that each dimension must have."""
    try:
        posterior = fit.posterior
        if any(not np.array_equal(posterior[dimension], own) for dimension, own in labels.items()):
            raise ValueError("its parameters are not those of the tables")
    except (OSError, ValueError, KeyError) as error:
        raise damaged(fit.folder / POSTERIOR, error) from error
    return posterior


def restored_diagnostics(fit: Fit) -> Diagnostics:
    return Diagnostics(**{name: value for name, value in fit.summary["diagnostics"].items() if name != "converged"})


def restored_study(fit: Fit, model: Calibration, since: str | None, seed: int) -> Study:
    tables, panel = fit.tables, model.setup.panel
    first = 0 if since is None else first_step(since, panel)
    months = fit.summary["provenance"]["settings"]["antecedent_months"]
    daily = DailyFlow(
        tables["daily_flow"].astype({"date": "datetime64[s]"}), tables["spells"], tables["gauges"], months
    )
    return Study(prepare_replay(model, first, seed), tables["stations"], daily, tables["drivers"], tables["parameters"])


def require_months(study: Study, scopes: Iterable[Scope]) -> None:
    if not all(scope.during(study.panel.dates[study.replay.first :]).any() for scope in scopes):
        raise InputError("options", f"none of the months named lies in {study.period}", "Choose an earlier --since.")
