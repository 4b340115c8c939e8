"""Which groups can be modelled at which stations, whether that is enough to fit, and what to collect if it is not."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.panel.grid import STEP_OPTION, Panel
from riverfit.errors import counted, listed, option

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
    kept = np.flatnonzero(present.any(axis=1)).tolist()
    return replace(panel, biomass=np.where(present, panel.biomass, np.nan)).of_groups(kept)


def log_left_out(table: pd.DataFrame, log: DataLog) -> None:
    """Record what `coverage` leaves out."""
    left_out = table[table["status"] != MODELLED].rename(columns={"group": "variable"})
    rule = '"{0.variable}" is not modelled at {0.station}: {0.status}.'
    log.note_each("group left out at a station", left_out, rule.format)
    for group, rows in table.groupby("group", sort=False):
        if (rows["status"] != MODELLED).all():
            reason = rows["status"][rows["measured"].idxmax()]
            log.warnings.append(f'"{group}" is left out of the fit. At its best-sampled station it was {reason}.')


def shortfall(panel: Panel) -> tuple[str, str] | None:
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


ENOUGH, THIN, TOO_LITTLE = "enough", "thin", "too little"
_SOUND_STEPS = 24
_MANY_ZEROS = 0.5
_WANTED = {"flow": "discharge, daily if a gauge has it", "quality": "water quality, such as temperature and nutrients"}


def verdicts(panel: Panel, coverage: pd.DataFrame) -> pd.DataFrame:
    """`coverage` with a `verdict` and what to `collect`. A thin record is fitted, but can show little."""
    measured, steps = np.isfinite(panel.biomass), f"{panel.step.name}s"
    place = np.arange(len(panel.dates)).reshape(-1, 1, 1)
    first = np.where(measured, place, len(place)).min(axis=0, initial=len(place))
    last = np.where(measured, place, 0).max(axis=0, initial=0)
    years = (last - first + 1).ravel() * panel.step.months / 12
    count, zeros, status = coverage["measured"], coverage["zeros"], coverage["status"]
    rare, better = "use a larger sample, or sum it with other taxa under [groups]", f"and better {_SOUND_STEPS}"
    rules = [
        (count == 0, TOO_LITTLE, "begin sampling, if it lives there"),
        (count < FEWEST_PER_STATION, TOO_LITTLE, f"sample in at least {FEWEST_PER_STATION} {steps}, {better}"),
        (count - zeros < FEWEST_POSITIVE, TOO_LITTLE, f"it is hardly ever found, so {rare}"),
        (status == CONSTANT, TOO_LITTLE, "it never varies, so measure it with a lower limit or more digits"),
        (status != MODELLED, TOO_LITTLE, f"sample in at least {FEWEST_DATES} {steps}, {better}"),
        (years < SHORT_YEARS, THIN, f"go on sampling to {SHORT_YEARS} years, so that the season can be told apart"),
        (count < _SOUND_STEPS, THIN, f"go on sampling to {_SOUND_STEPS} {steps}"),
        (zeros > _MANY_ZEROS * count, THIN, f"it is mostly zero, so {rare}"),
    ]
    conditions, grades, remedies = zip(*rules, strict=True)
    return coverage.assign(verdict=np.select(conditions, grades, ENOUGH), collect=np.select(conditions, remedies, ""))


def to_collect(panel: Panel, judged: pd.DataFrame) -> list[str]:
    """Sentences, with the groups that lack the same thing at the same stations together."""
    needs: dict[tuple[str, str], list[str]] = {}
    for (group, remedy), rows in judged[judged["collect"] != ""].groupby(["group", "collect"], sort=False):
        everywhere = len(rows) == len(panel.stations)
        needs.setdefault(("" if everywhere else f" at {listed(rows['station'], 5)}", remedy), []).append(group)
    advice = [f"{listed(groups, 5)}{where}: {remedy}." for (where, remedy), groups in needs.items()]

    fitted = (judged["status"] == MODELLED).to_numpy().reshape(panel.biomass.shape[1:])
    sampled, driven = np.isfinite(panel.biomass) & fitted, np.isfinite(panel.driver_values)
    pairs = np.tensordot(sampled.astype(np.float32), driven.astype(np.float32), ([0, 2], [0, 2]))
    unpaired: dict[str, list[str]] = {}
    for group, counts, present in zip(panel.groups, pairs, fitted, strict=True):
        few = [panel.drivers[driver].name for driver in np.flatnonzero(counts < FEWEST_PAIRS)]
        if present.any() and few:
            unpaired.setdefault(listed(few, 5), []).append(group.name)
    times = f"at least {FEWEST_PAIRS} times in all, at the same station and in the same {panel.step.name}"
    for drivers, groups in unpaired.items():
        request = f"{listed(groups, 5)}: measure {drivers} beside it {times}."
        advice.append(f"{request} Until then their effect is not tested.")
    roles = {driver.role for driver in panel.drivers}
    return advice + [f"Add {what}." for role, what in _WANTED.items() if role not in roles]
