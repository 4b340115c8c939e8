"""The whole analysis of checked records, in order."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from riverfit.data_schemas.panel.sufficiency import keep_modelled, modelled
from riverfit.data_schemas.records import Records
from riverfit.fitting.attribution.table import attribution_table
from riverfit.fitting.mdm.calibrate import Calibration, calibrate
from riverfit.fitting.mdm.drivers import driver_table
from riverfit.fitting.mdm.pressures import contribution_table
from riverfit.fitting.niches.estimate import estimate_niches
from riverfit.fitting.niches.tables import competition_table, curve_table, niche_table
from riverfit.fitting.progress import Stages
from riverfit.fitting.results.cautions import cautions
from riverfit.fitting.results.monitoring import monitoring_table
from riverfit.fitting.results.parameters import parameter_table
from riverfit.fitting.results.trends import outlook_table, trend_table
from riverfit.fitting.sampling.nuts import SHORT, Plan
from riverfit.fitting.scenarios.compare import compare, comparison_tables
from riverfit.fitting.scenarios.defaults import usual_scenarios
from riverfit.fitting.scenarios.replay import prepare_replay
from riverfit.fitting.scenarios.study import Study
from riverfit.fitting.structure import Structure
from riverfit.fitting.validation.assess import assess
from riverfit.fitting.validation.holdout import HoldOut, hold_out

_REPLICATES, _QUICK_REPLICATES = 150, 40


@dataclass(frozen=True)
class Analysis:
    model: Calibration
    held_out: HoldOut | None
    tables: dict[str, pd.DataFrame]
    cautions: list[str]


def analyse(records: Records, structure: Structure, plan: Plan | None, seed: int, stage: Stages) -> Analysis:
    """Without a `plan` for NUTS, both the fit and its held-out test use the approximation."""
    records.require_enough()
    panel = keep_modelled(records.panel, modelled(records.panel))
    for_niches, for_model, for_test, for_tables = np.random.default_rng(seed).spawn(4)
    with threadpool_limits(1):  # the work is spread over the cores in larger pieces than matrix products
        replicates = _REPLICATES if plan else _QUICK_REPLICATES
        niches = estimate_niches(panel, structure, replicates, for_niches, stage("niches"))
        model = calibrate(panel, records.stations, niches, structure, plan, for_model, stage("calibration"))
        held_out = hold_out(panel, records.stations, structure, plan and SHORT, for_test, stage("validation"))

        progress = stage("results")
        assessments = [assess(model, panel, for_tables), *([held_out.assessment] if held_out else [])]
        progress(0.3)
        parameters, drivers = parameter_table(model, for_tables), driver_table(model)
        tables = {
            "niches": niche_table(panel, niches),
            "niche_curves": curve_table(panel, niches),
            "competition": competition_table(panel, niches),
            "parameters": parameters,
            "fitted": pd.concat([assessment.fitted for assessment in assessments], ignore_index=True),
            "skill": pd.concat([assessment.skill for assessment in assessments], ignore_index=True),
            "contributions": contribution_table(model, drivers, parameters),
            "drivers": drivers,
            "trends": trend_table(model.setup),
            "outlook": outlook_table(model, for_tables),
            "attribution": attribution_table(model, drivers, parameters, for_tables),
        }
        progress(0.7)
        scenarios = comparison_tables([], [], [])
        if structure == "extended" and (usual := usual_scenarios(panel, drivers)):
            replay = prepare_replay(model, 0, seed)
            scenarios = compare(Study(replay, records.stations, records.daily_flow, drivers, parameters), usual)
        tables |= {name: scenarios[name] for name in ("scenarios", "scenario_notes")}
        tables["monitoring"] = monitoring_table(records, model.setup, tables)
    return Analysis(model, held_out, tables, cautions(model, held_out, tables))
