"""Nutrient loads as levers: concentration times discharge, in kilograms of the element a day."""

from dataclasses import dataclass, replace

import numpy as np

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables.nutrients import ELEMENTS, forms_of
from riverfit.data_schemas.variables.roles import is_discharge
from riverfit.fitting.plans import Change, Scenario
from riverfit.fitting.resources.pool import Nutrient, factor_to
from riverfit.fitting.summaries import ratio
from riverfit.models.compiled import Floats

UNIT = "kg/d"
_KILOGRAMS_A_DAY = 0.0864
"""In 1 ug/L times 1 m3/s."""


@dataclass(frozen=True)
class Load:
    nutrient: Nutrient
    cubic_metres: float
    """A second, in one unit of the discharge."""

    def of(self, drivers: Floats) -> Floats:
        """(steps, stations): that of the total, or else of the dissolved forms."""
        forms = self.nutrient.of_part("whole")[:1] or self.nutrient.of_part("dissolved")
        concentration = np.sum([form.micrograms * drivers[:, form.driver] for form in forms], axis=0)
        return _KILOGRAMS_A_DAY * concentration * np.abs(drivers[:, 0]) * self.cubic_metres


def loads(panel: Panel) -> dict[str, Load]:
    """By names such as "phosphorus load". There are none without a discharge in a known unit."""
    flow = panel.drivers[0] if panel.drivers and is_discharge(panel.drivers[0]) else None
    if not (flow and (cubic_metres := factor_to(flow, "m3/s"))):
        return {}
    found = [Nutrient(name, forms_of(name, panel.drivers, range(len(panel.drivers)))) for name in ELEMENTS]
    named = {f"{each.element} load": Load(each, cubic_metres) for each in found if each.forms}
    taken = [driver.name.casefold() for driver in panel.drivers]
    return {name: load for name, load in named.items() if name not in taken}


def as_concentrations(scenario: Scenario, panel: Panel, drivers: Floats) -> Scenario:
    """A change in a load scales every form of its nutrient alike, in each step, at the discharge on record."""
    changes: list[Change] = []
    for change in scenario.changes:
        if not change.load:
            changes.append(change)
            continue
        carried = (load := loads(panel)[change.load]).of(drivers)
        factor = np.nan_to_num(ratio(np.maximum(change.of(carried), 0), carried), nan=1.0)
        changes += [Change(form.driver, "scale", 1.0, change.scope, factors=factor) for form in load.nutrient.forms]
    return replace(scenario, changes=tuple(changes))
