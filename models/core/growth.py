"""Theta-logistic growth, and its exact solution over a step in which everything else is held still.

With x = ln N, k = ln K and f the `forcing`, which sums all other per-capita effects in units of r:

    dx/dt = r [ (1 - exp(theta (x - k))) / theta + f ]

theta = 1 is logistic growth; theta = 0 is the limit k - x, Gompertz growth. Working on ln N keeps N positive, and
the exact solution is stable at any step length. `growth` is r x the step's length. The `slope` is the derivative of
x after the step with respect to x before it. An adjoint takes the gradients of the result and of the slope.
"""

import math

from riverfit.models.compiled import inner
from riverfit.models.lanes import Lanes


@inner
def exprel(z: float) -> float:
    """(exp(z) - 1) / z, which is 1 at z = 0."""
    return math.expm1(z) / z if abs(z) > 1e-12 else 1.0


@inner
def exprel_log_slope(z: float) -> float:
    """The derivative of ln `exprel`."""
    return -1.0 / math.expm1(-z) - 1.0 / z if abs(z) > 1e-4 else 0.5 + z / 12.0


@inner
def density_dependence(excess: float, theta: float) -> float:
    """(1 - (N / K)^theta) / theta, at `excess` = ln(N / K)."""
    return -excess * exprel(theta * excess)


@inner
def gompertz(x: Lanes, k: Lanes, forcing: Lanes, slope: Lanes) -> Lanes:
    """x after the step, for theta = 0. The slope is exp(-growth), which callers compute once."""
    return k + forcing + (x - k - forcing) * slope


@inner
def gompertz_adjoint(
    excess: Lanes, forcing: Lanes, slope: Lanes, d_result: Lanes, d_slope: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """The gradient with respect to x; to k, which is also that of the forcing; and to growth."""
    return d_result * slope, d_result * (1.0 - slope), -slope * (d_result * (excess - forcing) + d_slope)


@inner
def theta_logistic(x: float, k: float, forcing: float, growth: float, theta: float) -> tuple[float, float]:
    """x after the step, and the slope, for theta > 0."""
    free = growth * (1.0 + theta * forcing)
    # Written for each sign of `free`, the growth without crowding, so that no exponential of it can overflow.
    crowding = growth * math.exp(theta * (x - k)) * exprel(-abs(free))
    if free > 0.0:
        rest = math.exp(-free)
        return x - math.log(rest + crowding) / theta, rest / (rest + crowding)
    return x + (free - math.log1p(crowding)) / theta, 1.0 / (1.0 + crowding)


@inner
def theta_logistic_adjoint(
    forcing: float, growth: float, slope: float, theta: float, d_result: float, d_slope: float
) -> tuple[float, float, float, float]:
    """The gradient with respect to x, k, the forcing and growth."""
    # The result is x + (free - ln(1 + q)) / theta and the slope 1 / (1 + q), q = growth (N / K)^theta exprel(free).
    gain = 1.0 + theta * forcing
    d_log_q = -(1.0 - slope) * (d_result / theta + d_slope * slope)
    d_free = d_result / theta + d_log_q * exprel_log_slope(growth * gain)
    return d_result + theta * d_log_q, -theta * d_log_q, d_free * growth * theta, d_free * gain + d_log_q / growth
