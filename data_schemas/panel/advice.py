"""Whether the records suffice, per group and station, and what to collect where they do not."""

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.panel.sufficiency import (
    FEWEST_DATES,
    FEWEST_PAIRS,
    FEWEST_PER_STATION,
    MODELLED,
    SHORT_YEARS,
)
from riverfit.errors import counted, listed

ENOUGH, THIN, TOO_LITTLE = "enough", "thin", "too little"
_SOUND_STEPS = 24
_MANY_ZEROS = 0.5


def verdicts(panel: Panel, coverage: pd.DataFrame) -> pd.DataFrame:
    """`coverage` with a `verdict` and what to `collect`. A thin record is fitted, but can show little."""
    measured, steps = np.isfinite(panel.biomass), f"{panel.step.name}s"
    place = np.arange(len(panel.dates)).reshape(-1, 1, 1)
    span = np.where(measured, place, 0).max(axis=0, initial=0) - np.where(measured, place, len(place)).min(
        axis=0, initial=len(place)
    )
    years = (span.ravel() + 1) * panel.step.months / 12
    count, status = coverage["measured"], coverage["status"]
    left_out, rare = status != MODELLED, "use a larger sample, or sum it with other taxa under [groups]"
    rules = [
        (count == 0, TOO_LITTLE, "begin sampling, if it lives there"),
        (
            count < FEWEST_PER_STATION,
            TOO_LITTLE,
            f"sample in at least {FEWEST_PER_STATION} {steps}, and better {_SOUND_STEPS}",
        ),
        (status.str.contains("found"), TOO_LITTLE, f"it is hardly ever found, so {rare}"),
        (
            status.str.startswith("always"),
            TOO_LITTLE,
            "it never varies, so measure it with a lower limit or more digits",
        ),
        (left_out, TOO_LITTLE, f"sample in at least {FEWEST_DATES} {steps}, and better {_SOUND_STEPS}"),
        (years < SHORT_YEARS, THIN, f"go on sampling to {SHORT_YEARS} years, so that the season can be told apart"),
        (count < _SOUND_STEPS, THIN, f"go on sampling to {_SOUND_STEPS} {steps}"),
        (coverage["zeros"] > _MANY_ZEROS * count, THIN, f"it is mostly zero, so {rare}"),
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
    for group, own, present in zip(panel.groups, pairs, fitted, strict=True):
        if present.any() and (
            few := [driver.name for driver, n in zip(panel.drivers, own, strict=True) if n < FEWEST_PAIRS]
        ):
            unpaired.setdefault(listed(few, 5), []).append(group.name)
    for drivers, groups in unpaired.items():
        times = (
            f"at least {counted(FEWEST_PAIRS, 'time')} in all, at the same station and in the same {panel.step.name}"
        )
        advice.append(
            f"{listed(groups, 5)}: measure {drivers} beside it {times}. Until then their effect is not tested."
        )
    for role, what in (
        ("flow", "discharge, daily if a gauge has it"),
        ("quality", "water quality, such as temperature and nutrients"),
    ):
        if not any(driver.role == role for driver in panel.drivers):
            advice.append(f"Add {what}.")
    return advice
