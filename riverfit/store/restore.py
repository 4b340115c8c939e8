"""A saved fit as a model again, ready for questions."""

from dataclasses import replace

from riverfit.data_schemas.new_records import FittedRecords
from riverfit.data_schemas.panel.flow_regime import DailyFlow
from riverfit.errors import InputError
from riverfit.fitting.protocol import Model
from riverfit.fitting.registry import MODELS
from riverfit.fitting.sampling.posterior import Posterior
from riverfit.fitting.scenarios.phrases import first_step
from riverfit.fitting.scenarios.study import Study
from riverfit.store.format_1 import model_of_format_1, variables_of
from riverfit.store.model_file import coordinates, read_model
from riverfit.store.saved_fit import POSTERIOR, Fit, damage_named


def restore(fit: Fit) -> Model:
    if fit.model not in MODELS:
        raise InputError(fit.folder, f'this riverfit has no model "{fit.model}"', "Upgrade riverfit.")
    kind = MODELS[fit.model].load()
    with damage_named(fit.folder / POSTERIOR):
        draws, old = fit.posterior, fit.summary["format_version"] == 1
        model, labels = model_of_format_1(fit, kind, coordinates(draws)) if old else read_model(fit.folder, kind)
        if labels != coordinates(draws):
            raise ValueError("its parameters are not those of the model")
    return replace(model, posterior=Posterior(draws, None, fit.summary["diagnostics"]))


def fitted_records(fit: Fit, model: Model) -> FittedRecords:
    return FittedRecords(model.panel, variables_of(fit), fit.tables["gauges"], fit.tables["spells"])


def restore_study(fit: Fit, since: str | None, seed: int) -> Study:
    model, tables, months = restore(fit), fit.tables, fit.summary["provenance"]["settings"]["antecedent_months"]
    days = tables["daily_flow"].astype({"date": "datetime64[s]"})
    daily = DailyFlow(days, tables["spells"], tables["gauges"], months)
    return Study(model, tables, daily, seed, 0 if since is None else first_step(since, model.panel))
