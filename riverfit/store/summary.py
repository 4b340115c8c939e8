"""A fit's summary, from its analysis."""

import json
from dataclasses import asdict

import pandas as pd

from riverfit.errors import option_references
from riverfit.fitting.analysis import Analysis
from riverfit.fitting.registry import MODELS
from riverfit.fitting.results.summary import Provenance, Skill, Summary
from riverfit.fitting.sampling.diagnostics import CONVERGED, status
from riverfit.store.saved_fit import FORMAT_VERSION, table_shapes

_AVERAGED = ["nse", "pearson_r", "crps_skill_climatology", "crps_skill_persistence", "coverage_50", "coverage_90"]
_AVERAGED += ["crps_skill_seasonal", "crps_skill_average", "crps_skill_forest"]


def build_summary(analysis: Analysis, series: dict[str, str], warnings: list[str], provenance: Provenance) -> Summary:
    """`warnings` are those of the reading. The caller fills in `timings`, which run until the report is drawn."""
    entry, conclusion, held_out = MODELS[provenance["settings"]["model"]], analysis.conclusion, analysis.held_out
    diagnostics, dates = analysis.model.posterior.diagnostics, analysis.model.panel.dates
    state, verdict = status(diagnostics)
    first_held_out = f"{held_out.first_date:%Y-%m-%d}" if held_out and held_out.first_date else None
    return {
        "status": state,
        "verdict": verdict,
        "format_version": FORMAT_VERSION,
        "model": entry.name,
        "title": entry.title,
        "doi": entry.doi,
        "subject": f"{provenance['inputs'][0]['file']}, {dates[0]:%Y-%m} to {dates[-1]:%Y-%m}",
        "series": series,
        "diagnostics": diagnostics,
        "warnings": [*[verdict] * (state != CONVERGED), *conclusion.warnings, *warnings],
        "option_references": option_references([*conclusion.warnings, *warnings]),
        "skill": _skill(conclusion.tables["skill"]),
        "period": {"first": f"{dates[0]:%Y-%m-%d}", "last": f"{dates[-1]:%Y-%m-%d}", "steps": len(dates)},
        "held_out": {"first": first_held_out, "diagnostics": held_out.diagnostics} if held_out else None,
        "page": asdict(conclusion.page) if conclusion.page else None,
        "timings": {},
        "provenance": provenance,
        "tables": table_shapes(conclusion.tables),
    }


def _skill(table: pd.DataFrame) -> dict[str, dict[str, Skill]]:
    nested: dict[str, dict[str, Skill]] = {}
    for (sample, mode), rows in table.groupby(["sample", "mode"], sort=False):
        groups = rows.drop(columns=["sample", "mode", "fit_status"]).set_index("group")
        mean, each = json.loads(groups.reindex(columns=_AVERAGED).mean().to_json()), json.loads(groups.T.to_json())
        nested.setdefault(sample.replace("-", "_"), {})[mode.replace("-", "_")] = {"mean": mean, "groups": each}
    return nested
