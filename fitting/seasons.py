"""The yearly cycle as Fourier harmonics."""

from riverfit.data_schemas.panel.grid import Panel
from riverfit.models.compiled import Floats
from riverfit.models.mdm.forcing import harmonics


def seasons(panel: Panel, cycles: int = 2) -> Floats:
    """(harmonics, steps): those of the first `cycles` a year that the step can resolve."""
    resolved = sum(panel.step.months < 6 / cycle for cycle in range(1, cycles + 1))
    return harmonics(panel.step.year_fraction(panel.dates), resolved)
