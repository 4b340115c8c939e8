"""The test of the whole method: learn everything from the first three quarters, and forecast the rest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.grid import Panel, first_held_out
from riverfit.data_schemas.panel.sufficiency import keep_modelled, modelled
from riverfit.fitting.mdm.calibrate import calibrate
from riverfit.fitting.niches.estimate import estimate_niches
from riverfit.fitting.progress import Progress, part, silent
from riverfit.fitting.sampling.diagnostics import Diagnostics
from riverfit.fitting.sampling.nuts import Plan
from riverfit.fitting.structure import Structure
from riverfit.fitting.validation.assess import Assessment, assess


@dataclass(frozen=True)
class HoldOut:
    first_date: pd.Timestamp
    assessment: Assessment
    diagnostics: Diagnostics


def hold_out(
    panel: Panel,
    stations: pd.DataFrame,
    structure: Structure,
    plan: Plan | None,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> HoldOut | None:
    """Hold out the last quarter of the dates with biomass. None if the rest is too little to fit."""
    sampled = panel.sampled_steps()
    known = int(sampled[first_held_out(len(sampled))])
    present = modelled(panel.first(known))
    if not (present & np.isfinite(panel.biomass[known:])).any():
        return None
    whole = keep_modelled(panel, present)
    past = whole.first(known)
    niches = estimate_niches(past, structure, 0, rng, part(progress, 0.0, 0.05))
    fitted = calibrate(past, stations, niches, structure, plan, rng, part(progress, 0.05, 1.0))
    return HoldOut(panel.dates[known], assess(fitted, whole, rng), fitted.diagnostics)
