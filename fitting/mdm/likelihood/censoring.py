"""What a zero or a non-detect tells the filter: only that the sample lay below a limit.

It is replaced by the ordinary measurement that would leave the same mean and variance (assumed-density filtering).
Arguments: the limit less the cell's own prediction; the variance of that prediction with the observation error; and
the mean and variance of the shared shock as the other stations have shown it so far.
"""

import math

from riverfit.models.compiled import inner

_FAR_TAIL = -8.0
_LOG_ROOT_TWO_PI = 0.5 * math.log(2.0 * math.pi)


@inner
def _tail(z: float) -> tuple[float, float, float]:
    """For a standard normal below z: the log probability, minus its mean, and how far that mean lies below z."""
    if z > _FAR_TAIL:
        probability = 0.5 * math.erfc(-z / math.sqrt(2.0))
        hazard = math.exp(-0.5 * z * z - _LOG_ROOT_TWO_PI) / probability
        return math.log(probability), hazard, z + hazard
    depth = 0.0
    for level in range(16, 0, -1):  # Laplace's continued fraction
        depth = level / (depth - z)
    return -0.5 * z * z - _LOG_ROOT_TWO_PI - math.log(depth - z), depth - z, depth


@inner
def below_limit(room: float, variance: float, common: float, doubt: float) -> tuple[float, float, float, float, float]:
    """The log probability; the stand-in, less the prediction, with its precision; and two values for the adjoint."""
    total = variance + doubt
    sd = math.sqrt(total)
    log_probability, hazard, depth = _tail((room - common) / sd)
    narrowing = hazard * depth
    return log_probability, common - sd / depth, narrowing / (total - narrowing * doubt), hazard, depth


@inner
def below_limit_adjoint(
    room: float,
    variance: float,
    common: float,
    doubt: float,
    hazard: float,
    depth: float,
    d_gap: float,
    d_precision: float,
) -> tuple[float, float, float, float]:
    """The gradient of the log probability, plus what passes through the stand-in, with respect to the arguments."""
    total = variance + doubt
    sd = math.sqrt(total)
    z = (room - common) / sd
    narrowing = hazard * depth
    scaled = d_precision / (total - narrowing * doubt) ** 2
    d_z = hazard + d_gap * sd / depth**2 * (1.0 - narrowing)
    d_z += scaled * total * (hazard * (1.0 - narrowing) - narrowing * depth)
    d_total = -scaled * narrowing - 0.5 * (d_gap / depth + d_z * z / sd) / sd
    return d_z / sd, d_total, d_gap - d_z / sd, d_total + scaled * narrowing**2
