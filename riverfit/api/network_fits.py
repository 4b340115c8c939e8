"""Fits of the network models: from records to a fit folder, and back to the model."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from riverfit.api.surveys import sample_counts
from riverfit.data_schemas.new_records import Earlier
from riverfit.data_schemas.records import Records
from riverfit.fitting.network.answers import fit_page
from riverfit.fitting.network.calibration import NetworkFit, calibrate_network, model_for
from riverfit.fitting.network.interface import Survey
from riverfit.fitting.network.results import contribution_table, fitted_table, held_out_skill, parameter_table
from riverfit.fitting.network.series import only_series
from riverfit.fitting.network.sites import Site
from riverfit.fitting.progress import Stages
from riverfit.fitting.results.cautions import CONVERGED, status
from riverfit.fitting.sampling.nuts import Plan
from riverfit.models.networks.river import river
from riverfit.settings import Settings
from riverfit.simulation.catalogue import MODELS
from riverfit.store.provenance import fingerprints, provenance
from riverfit.store.restore import restored_diagnostics, restored_panel, restored_posterior
from riverfit.store.saved_fit import FORMAT_VERSION, Fit, table_shapes
from riverfit.store.summary import diagnostics_of, record_tables

Tables = dict[str, pd.DataFrame]


def analyse_network(
    records: Records, survey: Survey, network: Path | None, settings: Settings, plan: Plan | None, stage: Stages
) -> tuple[NetworkFit, dict[str, Any], Tables]:
    inputs = fingerprints(*records.files, records.stations_file, network or records.network_file)
    for_model, for_test, for_tables = np.random.default_rng(settings.seed).spawn(3)
    with threadpool_limits(1):
        fit = calibrate_network(settings.model, survey, plan, for_model, stage("calibration"))
        skill = held_out_skill(fit, for_test, stage("validation"))
        stage("results")
        results = {
            "parameters": parameter_table(fit),
            "skill": skill,
            "fitted": fitted_table(fit, for_tables),
            "contributions": contribution_table(fit),
        }
    page, (state, verdict), panel = fit_page(fit, results), status(fit.diagnostics), survey.panel
    tables = record_tables(records, records.log) | {
        name: table.assign(fit_status=state) for name, table in results.items()
    }
    tables["coverage"] = records.coverage.drop(columns="status")  # that is the MDM's
    tables["network"] = survey.site.table()
    tables["station_reaches"] = pd.DataFrame(
        {"station": panel.stations, "reach": np.array(survey.site.names)[survey.reach]}
    )
    entry, scores = MODELS[settings.model], json.loads(skill.set_index("group").T.to_json())
    summary = {
        "status": state,
        "verdict": verdict,
        "format_version": FORMAT_VERSION,
        "model": entry.name,
        "title": entry.title,
        "subject": f"{records.files[0].name}, {panel.dates[0]:%Y-%m} to {panel.dates[-1]:%Y-%m}",
        "doi": entry.doi,
        "series": {role: own.name for role, own in zip(survey.roles, panel.groups, strict=True)},
        "diagnostics": diagnostics_of(fit.diagnostics),
        "warnings": [*([verdict] if state != CONVERGED else []), *page.warnings, *records.log.warnings],
        "skill": {"held_out": {"one_step" if fit.model.in_time else "other_stations": {"groups": scores}}},
        "period": {
            "first": f"{panel.dates[0]:%Y-%m-%d}",
            "last": f"{panel.dates[-1]:%Y-%m-%d}",
            "steps": len(panel.dates),
        },
        "page": asdict(page),
        "provenance": provenance(inputs, settings.model_dump(mode="json"), settings.seed),
        "tables": table_shapes(tables),
    }
    return fit, summary, tables


def restore_network(saved: Fit) -> tuple[NetworkFit, Earlier]:
    tables, series, (whole, variables) = saved.tables, saved.summary["series"], restored_panel(saved)
    panel, reaches = only_series(whole, series), tables["network"].set_index("reach")
    columns = {name: reaches[name].to_numpy(float) for name in reaches.columns.drop("downstream")}
    site = Site("", river(reaches.index.get_indexer(reaches["downstream"]), columns), reaches.index.tolist())
    reach = reaches.index.get_indexer(tables["station_reaches"]["reach"])
    survey = Survey(panel, list(series), sample_counts(panel, tables["observations"]), site, reach)
    model = model_for(saved.model, survey)
    posterior = restored_posterior(saved, {"parameter": [own.name for own in model.unknowns]})
    fit = NetworkFit(saved.model, survey, model, posterior, restored_diagnostics(saved))
    return fit, Earlier(panel, variables, tables["gauges"], tables["spells"])
