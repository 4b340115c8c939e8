"""Which groups can be modelled at which stations, and whether that is enough to fit."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.panel.steps import STEP_OPTION
from riverfit.errors import counted, option

FEWEST_PER_STATION = 6
FEWEST_POSITIVE = 3
FEWEST_DATES = 12
FEWEST_PAIRS = 20
"""Of a group and a driver, for a niche."""
SHORT_YEARS = 3
MODELLED, CONSTANT = "modelled", "always the same value"


def coverage(panel: Panel) -> pd.DataFrame:
    """Per group and station: steps measured, zeros among them, and `MODELLED` or the reason why not."""
    measured, positive = np.isfinite(panel.biomass).sum(axis=0), (panel.biomass > 0).sum(axis=0)
    varies = np.fmax.reduce(panel.biomass, initial=0) > np.fmin.reduce(panel.biomass, initial=np.inf)
    reasons = {
        "not measured": measured == 0,
        f"measured fewer than {FEWEST_PER_STATION} times": measured < FEWEST_PER_STATION,
        "never found": positive == 0,
        f"found fewer than {FEWEST_POSITIVE} times": positive < FEWEST_POSITIVE,
        CONSTANT: ~varies,
    }
    usable = ~np.any(list(reasons.values()), axis=0)
    dates = (np.isfinite(panel.biomass) & usable).any(axis=2).sum(axis=0)
    reasons[f"measured in fewer than {FEWEST_DATES} {panel.step.name}s"] = usable & (dates < FEWEST_DATES)[:, None]
    groups = [group.name for group in panel.groups]
    index = pd.MultiIndex.from_product([groups, panel.stations], names=["group", "station"])
    status = np.select(list(reasons.values()), list(reasons), MODELLED)
    columns = {"measured": measured.ravel(), "zeros": (measured - positive).ravel(), "status": status.ravel()}
    return pd.DataFrame(columns, index).reset_index()


def modelled(panel: Panel) -> NDArray[np.bool_]:
    """(groups, stations)"""
    return (coverage(panel)["status"] == MODELLED).to_numpy(dtype=bool).reshape(panel.biomass.shape[1:])


def keep_modelled(panel: Panel, present: NDArray[np.bool_]) -> Panel:
    """The panel without the biomass outside `present`, and without the groups that this leaves empty."""
    kept = np.flatnonzero(present.any(axis=1))
    groups = [panel.groups[group] for group in kept]
    biomass = np.where(present, panel.biomass, np.nan)[:, kept]
    return replace(panel, groups=groups, biomass=biomass, undetected=panel.undetected[:, kept])


def log_left_out(table: pd.DataFrame, log: DataLog) -> None:
    """Record what `coverage` leaves out."""
    left_out = table[table["status"] != MODELLED].rename(columns={"group": "variable"})
    rule = '"{0.variable}" is not modelled at {0.station}: {0.status}.'
    log.note_each("group left out at a station", left_out, rule.format)
    for group, rows in table.groupby("group", sort=False):
        if (rows["status"] != MODELLED).all():
            reason = rows["status"][rows["measured"].idxmax()]
            log.warnings.append(f'"{group}" is left out of the fit. At its best-sampled station it was {reason}.')


def obstacle(panel: Panel) -> tuple[str, str] | None:
    """The cause and the remedy, if the data cannot be fitted."""
    if not panel.groups:
        return "no variable was recognised as biomass", "Name one " + option("roles", 'with --biomass "NAME"') + "."
    if not modelled(panel).any():
        sampled = counted(len(panel.sampled_steps()), panel.step.name)
        needed = f"at least {FEWEST_DATES} {panel.step.name}s, from stations with at least {FEWEST_PER_STATION} each"
        remedy = f"A group needs varying values in {needed}. Add records, or choose a shorter " + STEP_OPTION
        remedy += " if sampling was more frequent."
        return f"there is too little biomass to fit ({sampled} with samples)", remedy
    return None
