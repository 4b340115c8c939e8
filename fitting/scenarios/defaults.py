"""The scenarios that every report shows."""

import pandas as pd

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables.roles import has_true_zero, is_discharge
from riverfit.data_schemas.variables.vocabulary import identify
from riverfit.fitting.scenarios.plans import Change, Scenario

_MOST_OTHERS = 2


def usual_scenarios(panel: Panel, drivers: pd.DataFrame) -> list[Scenario]:
    """Less and more flow, warmer water, and less of the amounts that most groups clearly go with."""
    found = []

    def add(name: str, change: Change) -> None:
        sign = "*" if change.operation == "scale" else "+"
        found.append(Scenario(name, f"{panel.drivers[change.driver].name} {sign} {change.amount:g}", (change,)))

    if panel.drivers and is_discharge(panel.drivers[0]):
        add(f"20% less {panel.drivers[0].name}", Change(0, "scale", 0.8))
        add(f"20% more {panel.drivers[0].name}", Change(0, "scale", 1.2))
    amounts = {}
    for number, driver in enumerate(panel.drivers):
        if getattr(identify(driver.name), "term", "") == "water temperature":
            add(f"{driver.name} higher by 2 {driver.unit}".strip(), Change(number, "shift", 2.0))
        elif driver.role == "quality" and has_true_zero(driver):
            amounts[driver.name] = number
    clear = drivers[(drivers["evidence"] == "clear") & drivers["driver"].isin(amounts)]
    for name in clear.groupby("driver")["effect"].sum().nlargest(_MOST_OTHERS).index if len(clear) else []:
        add(f"20% less {name}", Change(amounts[name], "scale", 0.8))
    return found
