"""What a fit folder records about an analysis: its summary and its tables."""

import json
from dataclasses import asdict
from typing import Any

import pandas as pd

from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.records import Records
from riverfit.fitting.analysis import Analysis
from riverfit.fitting.results.cautions import CONVERGED, status
from riverfit.fitting.sampling.diagnostics import Diagnostics
from riverfit.settings import Settings
from riverfit.store.provenance import provenance
from riverfit.store.saved_fit import FORMAT_VERSION, table_shapes

_FROM_CALIBRATION = ("parameters", "fitted", "skill", "contributions", "drivers", "attribution", "outlook", "scenarios")
_AVERAGED = ["nse", "pearson_r", "crps_skill_climatology", "crps_skill_persistence", "coverage_50", "coverage_90"]


def all_tables(records: Records, analysis: Analysis) -> dict[str, pd.DataFrame]:
    """Tables that rest on the calibration carry its status in every row, as they are often passed on alone."""
    setup, state = analysis.model.setup, status(analysis.model.diagnostics)[0]
    log = records.log.copy()
    offsets = dict(zip((group.name for group in setup.panel.groups), setup.scale.offset, strict=True))
    for name, offset in offsets.items():
        if offset:
            detail = f'"{name}" has zeros, so the model works on it plus {offset:g}, which predictions take off again.'
            log.note("offset for zeros", detail, variable=name)
    tables = record_tables(records, log) | analysis.tables
    tables["variables"]["offset"] = tables["variables"]["variable"].map(offsets).astype(float)
    return tables | {name: tables[name].assign(fit_status=state) for name in _FROM_CALIBRATION}


def record_tables(records: Records, log: DataLog) -> dict[str, pd.DataFrame]:
    return {
        "observations": records.aggregated,
        "variables": pd.DataFrame(records.variables).rename(columns={"name": "variable"}),
        "stations": records.stations,
        "gauges": records.gauges,
        "spells": records.spells,
        "daily_flow": records.daily_flow.days,
        "map": records.river_map,
        "coverage": records.coverage,
        "data_log": log.table(),
    }


def build_summary(
    records: Records, analysis: Analysis, settings: Settings, tables: dict[str, pd.DataFrame], inputs: list[dict]
) -> dict[str, Any]:
    """The caller fills in `timings`, which run until the report is drawn."""
    state, verdict = status(analysis.model.diagnostics)
    held_out, dates = analysis.held_out, records.panel.dates
    return {
        "status": state,
        "verdict": verdict,
        "format_version": FORMAT_VERSION,
        "diagnostics": diagnostics_of(analysis.model.diagnostics),
        "warnings": [*([verdict] if state != CONVERGED else []), *analysis.cautions, *records.log.warnings],
        "skill": _skill(analysis.tables["skill"]),
        "period": {"first": f"{dates[0]:%Y-%m-%d}", "last": f"{dates[-1]:%Y-%m-%d}", "steps": len(dates)},
        "held_out": held_out
        and {"first": f"{held_out.first_date:%Y-%m-%d}", "diagnostics": diagnostics_of(held_out.diagnostics)},
        "timings": {},
        "provenance": provenance(inputs, settings.model_dump(mode="json"), settings.seed),
        "tables": table_shapes(tables),
    }


def diagnostics_of(found: Diagnostics) -> dict[str, Any]:
    return {"converged": found.converged, **asdict(found)}


def _skill(table: pd.DataFrame) -> dict[str, Any]:
    """By sample and mode: the mean over the groups, and each group's own scores."""
    nested: dict[str, Any] = {}
    for (sample, mode), rows in table.groupby(["sample", "mode"], sort=False):
        groups = rows.drop(columns=["sample", "mode"]).set_index("group")
        scores = {"mean": json.loads(groups[_AVERAGED].mean().to_json()), "groups": json.loads(groups.T.to_json())}
        nested.setdefault(sample.replace("-", "_"), {})[mode.replace("-", "_")] = scores
    return nested
