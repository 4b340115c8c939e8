"""What a reader must know before relying on the results."""

import numpy as np
import pandas as pd

from riverfit.data_schemas.errors import listed
from riverfit.data_schemas.panel.sufficiency import SHORT_YEARS
from riverfit.fitting.mdm.calibrate import Calibration
from riverfit.fitting.sampling.diagnostics import Diagnostics
from riverfit.fitting.validation import LEAST_COVERAGE
from riverfit.fitting.validation.assess import HELD_OUT, ONE_STEP
from riverfit.fitting.validation.holdout import HoldOut

CONVERGED, APPROXIMATE, NOT_CONVERGED = "converged", "approximate", "NOT CONVERGED"
_MANY_ZEROS = 0.1


def status(diagnostics: Diagnostics) -> tuple[str, str]:
    """The state of the calibration in a word, and in a sentence or two."""
    if diagnostics.problems:
        remedy = "Fit again without --quick." if diagnostics.method == "laplace" else "Fit again with more --draws."
        reasons = "; ".join(diagnostics.problems)
        return NOT_CONVERGED, f"NOT CONVERGED: {reasons}. Do not rely on these results. {remedy}"
    if diagnostics.method == "laplace":
        return APPROXIMATE, (
            "QUICK APPROXIMATION: the uncertainty is approximated and was not checked. "
            "Fit again without --quick before you quote these results."
        )
    return CONVERGED, "The calibration converged."


def cautions(model: Calibration, held_out: HoldOut | None, tables: dict[str, pd.DataFrame]) -> list[str]:
    return [
        *_of_structure(model),
        *_of_validation(model, held_out, tables["skill"]),
        *_of_parameters(tables["parameters"]),
        *_of_record(model),
    ]


def _of_structure(model: Calibration) -> list[str]:
    setup = model.setup
    if setup.structure != "published":
        return []
    total = np.zeros(model.problem.observed.shape[::-1])
    np.add.at(total, setup.stress_cell, setup.stresses(setup.filled(setup.panel)))
    return [
        "The published structure fixes the weights of stress and competition at 1, so its contributions are assumed, "
        f"not measured. Here stress alone makes growth negative at any biomass in {(total > 1).mean():.0%} of steps."
    ]


def _of_validation(model: Calibration, held_out: HoldOut | None, skill: pd.DataFrame) -> list[str]:
    if held_out is None:
        return ["The record is too short to hold any of it back, so nothing shows that the model can predict."]
    found = []
    if problems := held_out.diagnostics.problems:
        found.append(f"The fit behind the held-out scores did not converge, so they are rough: {'; '.join(problems)}.")
    scored = skill[(skill["sample"] == HELD_OUT) & (skill["mode"] == ONE_STEP)].set_index("group")
    if untested := [group.name for group in model.setup.panel.groups if group.name not in scored.index]:
        found.append(f"Not tested on held-out data, for lack of samples before or after the split: {listed(untested)}.")
    if len(poor := scored.index[~(scored["crps_skill_climatology"] > 0)]):
        found.append(f"On held-out data the model does no better than the seasonal average for {listed(poor)}.")
    if len(narrow := scored.index[scored["coverage_90"] < LEAST_COVERAGE]):
        share = f"under {LEAST_COVERAGE:.0%}"
        found.append(f"The 90% ranges are too narrow for {listed(narrow)}: they held {share} of the held-out samples.")
    return found


def _of_parameters(parameters: pd.DataFrame) -> list[str]:
    found = []
    for prefix, name in (("growth", "growth rate"), ("dispersal", "dispersal"), ("competition", "competition")):
        rows = parameters[parameters["parameter"].str.startswith(prefix)]
        blind = (rows["informed"] == "no").groupby(rows["group"], sort=False).all()
        if blind.any():
            groups = listed(blind.index[blind])
            found.append(f"The data say almost nothing about the {name} of {groups}: those figures are assumptions.")
    return found


def _of_record(model: Calibration) -> list[str]:
    panel, found = model.setup.panel, []
    zeros = (panel.biomass == 0).sum(axis=(0, 2)) / np.isfinite(panel.biomass).sum(axis=(0, 2))
    many = [
        f'"{group.name}" ({share:.0%})' for group, share in zip(panel.groups, zeros, strict=True) if share > _MANY_ZEROS
    ]
    if many:
        found.append(f"Many samples are zero for {', '.join(many)}. They cannot show how low it went.")
    if len(panel.dates) * panel.step.months < 12 * SHORT_YEARS:
        found.append(f"With under {SHORT_YEARS} years of records, the season cannot be told well from other causes.")
    if len(panel.sampled_steps()) < len(panel.dates) / 2:
        found.append(f"Most {panel.step.name}s have no biomass sample. A longer --step may suit these records better.")
    return found
