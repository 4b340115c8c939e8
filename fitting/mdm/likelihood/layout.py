"""What the Kalman filter takes, and what it leaves for its adjoint."""

from typing import NamedTuple

from riverfit.models.arrays import Floats
from riverfit.models.mdm.community import Community, Noise, Parameters
from riverfit.models.mdm.layout import COVARIANCE, DRIFT, DRIFT_VARIANCE, MEAN, VARIANCE  # noqa: F401


class System(NamedTuple):
    """The state-space model: all that the filter needs besides the observations."""

    cells: Community
    parameters: Parameters
    noise: Noise
    share: Floats
    """The `step_shares` of the movement."""
    forcing: Floats
    immediate: Floats
    """(steps, cells): what a sample shows beyond ln N, before its error."""
    start_mean: Floats
    start_variance: Floats
    step: float


class Course(NamedTuple):
    """All that the forward pass leaves for the adjoint."""

    steps: Floats
    """(steps + 1, rows, columns); the last holds only the final state."""
    shocks: Floats
    """(steps, 4, groups)"""
