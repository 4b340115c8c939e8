"""Solids, turbidity and Secchi depth contain the algae themselves. What is left of them takes the algae's light."""

import numpy as np

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables.kinds import CLOUDING, class_of
from riverfit.fitting.resources.pool import factor_to
from riverfit.models.compiled import Floats

_SOLIDS_PER_CHLOROPHYLL = 0.1
"""In mg per ug: 40 of carbon to 1 of chlorophyll, and carbon as 40 % of dry mass."""
_PER_CHLOROPHYLL, _SECCHI = 0.016, 1.7
"""The attenuation of light per metre: for each ug/L, and times the Secchi depth."""
_LEAST_LEFT = 0.25


def cloudiness(panel: Panel) -> list[int]:
    """The drivers that measure it, the one with most values first."""
    return [number for number in panel.best_measured() if class_of(panel.drivers[number]) in CLOUDING]


def without_algae(panel: Panel, drivers: Floats, algae: Floats) -> Floats:
    """The drivers as they would be without the `algae`, which are (steps, stations) of chlorophyll in ug/L.

    A unit of turbidity counts as 1 mg/L, and attenuation is per metre.
    A Secchi depth without a unit is in centimetres if it is mostly over 12.
    """
    drivers = drivers.copy()
    for driver, values in zip(panel.drivers, drivers.swapaxes(0, 1), strict=True):
        if (measures := class_of(driver)) not in CLOUDING:
            continue
        if measures == "solids":
            milligrams = np.maximum(values * (factor_to(driver, "mg/L") or 1.0), 1e-9)
            values *= np.maximum(1 - _SOLIDS_PER_CHLOROPHYLL * algae / milligrams, _LEAST_LEFT)
        elif measures == "attenuation":
            values *= np.maximum(1 - _PER_CHLOROPHYLL * algae / np.maximum(values, 1e-9), _LEAST_LEFT)
        else:
            metres = values * (factor_to(driver, "m") or (0.01 if np.median(values) > 12 else 1.0))
            values /= np.maximum(1 - _PER_CHLOROPHYLL * algae * metres / _SECCHI, _LEAST_LEFT)
    return drivers
