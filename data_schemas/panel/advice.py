"""Whether the records suffice, per group and station, and what to collect where they do not."""

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel import sufficiency
from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.panel.sufficiency import CONSTANT, FEWEST_DATES, FEWEST_PER_STATION, MODELLED, SHORT_YEARS
from riverfit.errors import listed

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
        (count - zeros < sufficiency.FEWEST_POSITIVE, TOO_LITTLE, f"it is hardly ever found, so {rare}"),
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
        few = [panel.drivers[driver].name for driver in np.flatnonzero(counts < sufficiency.FEWEST_PAIRS)]
        if present.any() and few:
            unpaired.setdefault(listed(few, 5), []).append(group.name)
    times = f"at least {sufficiency.FEWEST_PAIRS} times in all, at the same station and in the same {panel.step.name}"
    for drivers, groups in unpaired.items():
        request = f"{listed(groups, 5)}: measure {drivers} beside it {times}."
        advice.append(f"{request} Until then their effect is not tested.")
    roles = {driver.role for driver in panel.drivers}
    return advice + [f"Add {what}." for role, what in _WANTED.items() if role not in roles]
