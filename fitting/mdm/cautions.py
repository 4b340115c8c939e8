"""What a reader must know before relying on a fit of the MDM."""

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.grid import STEP_OPTION, Panel
from riverfit.data_schemas.panel.sufficiency import SHORT_YEARS
from riverfit.errors import listed
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.protocol import Tables
from riverfit.fitting.validation import FORECAST, HELD_OUT, LEAST_COVERAGE

_MANY_ZEROS = 0.1


def cautions(setup: Setup, tables: Tables) -> list[str]:
    validation = _of_validation(setup.groups, tables["skill"])
    return [*_of_structure(setup), *validation, *_of_parameters(tables["parameters"]), *_of_record(setup.panel)]


def _of_structure(setup: Setup) -> list[str]:
    if setup.extended:
        return []
    total = np.zeros(setup.samples.value.shape[::-1])
    np.add.at(total, setup.stress_terms[1], setup.stress_series(setup.drivers))
    return [
        "The published structure fixes the weights of stress and competition at 1, so its contributions are assumed, "
        f"not measured. Here stress alone makes growth negative at any biomass in {(total > 1).mean():.0%} of steps."
    ]


def _of_validation(groups: list[str], skill: pd.DataFrame) -> list[str]:
    notes, scored = [], skill[(skill["sample"] == HELD_OUT) & (skill["mode"] == FORECAST)].set_index("group")
    if scored.empty:
        return ["The record is too short to hold any of it back, so nothing shows that the model can predict."]
    if untested := [group for group in groups if group not in scored.index]:
        notes.append(f"Not tested on held-out data, for lack of samples before or after the split: {listed(untested)}.")
    if len(poor := scored.index[~(scored["crps_skill_climatology"] > 0)]):
        notes.append(f"On held-out data the model does no better than the seasonal average for {listed(poor)}.")
    if len(narrow := scored.index[scored["coverage_90"] < LEAST_COVERAGE]):
        share = f"under {LEAST_COVERAGE:.0%}"
        notes.append(f"The 90% ranges are too narrow for {listed(narrow)}: they held {share} of the held-out samples.")
    return notes


def _of_parameters(parameters: pd.DataFrame) -> list[str]:
    notes = []
    for prefix, name in (("growth", "growth rate"), ("dispersal", "dispersal"), ("competition", "competition")):
        rows = parameters[parameters["parameter"].str.startswith(prefix)]
        blind = (rows["informed"] == "no").groupby(rows["group"], sort=False).all()
        if blind.any():
            groups = listed(blind.index[blind])
            notes.append(f"The data say almost nothing about the {name} of {groups}: those figures are assumptions.")
    return notes


def _of_record(panel: Panel) -> list[str]:
    notes = []
    zeros = (panel.biomass == 0).sum(axis=(0, 2)) / np.isfinite(panel.biomass).sum(axis=(0, 2))
    if many := [f'"{panel.groups[group].name}" ({zeros[group]:.0%})' for group in np.flatnonzero(zeros > _MANY_ZEROS)]:
        notes.append(f"Many samples are zero for {', '.join(many)}. They cannot show how low it went.")
    if len(panel.dates) * panel.step.months < 12 * SHORT_YEARS:
        notes.append(f"With under {SHORT_YEARS} years of records, the season cannot be told well from other causes.")
    if len(panel.sampled_steps()) < len(panel.dates) / 2:
        sparse = f"Most {panel.step.name}s have no biomass sample. "
        notes.append(sparse + "A longer " + STEP_OPTION + " may suit these records better.")
    return notes
