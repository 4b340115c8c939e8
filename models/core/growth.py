"""Self-limited growth, and its exact solution over a step in which everything else is held still.

With x = ln N, k = ln K and `push` the sum of all other per-capita effects:

    dx/dt = r [ (1 - exp(theta (x - k))) / theta + push ]

theta = 1 is logistic growth; theta = 0 is the limit k - x, Gompertz growth. Working on ln N keeps N positive, and
the exact solution is stable at any step length.
"""

import math

from riverfit.models.compiled import inner
from riverfit.models.lanes import Real


@inner
def exprel(z: float) -> float:
    """(exp(z) - 1) / z, which is 1 at z = 0."""
    return math.expm1(z) / z if abs(z) > 1e-12 else 1.0


@inner
def exprel_log_slope(z: float) -> float:
    """The derivative of ln `exprel`."""
    return -1.0 / math.expm1(-z) - 1.0 / z if abs(z) > 1e-4 else 0.5 + z / 12.0


@inner
def regulation(excess: float, theta: float) -> float:
    """The self-limitation term, at `excess` = ln(N / K)."""
    return -excess * exprel(theta * excess)


@inner
def relax(x: Real, k: Real, push: Real, memory: Real) -> Real:
    """`grow` for theta = 0. Its slope is the `memory`."""
    return k + push + (x - k - push) * memory


@inner
def relax_adjoint(
    excess: Real, push: Real, slope: Real, d_result: Real, d_slope: Real
) -> tuple[Real, Real, Real, Real]:
    relaxed = d_result * (1.0 - slope)
    return d_result * slope, relaxed, relaxed, -slope * (d_result * (excess - push) + d_slope)


@inner
def grow(x: float, k: float, push: float, pace: float, memory: float, theta: float) -> tuple[float, float]:
    """ln N after the step, and its slope with respect to x.

    `pace` is r x duration, and `memory` is exp(-pace), which callers compute once.
    """
    if theta == 0.0:
        return relax(x, k, push, memory), memory
    free = pace * (1.0 + theta * push)
    # Written for each sign of `free` so that no exponential of it can overflow.
    crowding = pace * math.exp(theta * (x - k)) * exprel(-abs(free))
    if free > 0.0:
        rest = math.exp(-free)
        return x - math.log(rest + crowding) / theta, rest / (rest + crowding)
    return x + (free - math.log1p(crowding)) / theta, 1.0 / (1.0 + crowding)


@inner
def grow_adjoint(
    excess: float, push: float, pace: float, slope: float, theta: float, d_result: float, d_slope: float
) -> tuple[float, float, float, float]:
    """The gradient with respect to x, k, push and pace, given that with respect to the two results of `grow`."""
    if theta == 0.0:
        return relax_adjoint(excess, push, slope, d_result, d_slope)
    # The result is x + (free - ln(1 + q)) / theta and the slope 1 / (1 + q), q = pace e^(theta excess) exprel(free).
    gain = 1.0 + theta * push
    d_log_q = -(1.0 - slope) * (d_result / theta + d_slope * slope)
    d_free = d_result / theta + d_log_q * exprel_log_slope(pace * gain)
    return d_result + theta * d_log_q, -theta * d_log_q, d_free * pace * theta, d_free * gain + d_log_q / pace
