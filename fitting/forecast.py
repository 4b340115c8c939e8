"""What the calibrated model expects a new observation to be. Results are quantiles of biomass at `LEVELS`."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from fitting.calibration import filter as kalman
from fitting.calibration.density import Problem, build_system, localise
from fitting.calibration.filter import System, Trace, run_filter
from fitting.calibration.setup import Setup
from models.arrays import Floats
from models.mdm.dynamics import simulate

LEVELS = (np.arange(50) + 0.5) / 50
"""The middles of 50 equal slices of probability. They include 5, 25, 75 and 95 %."""


def quantile_at(quantiles: Floats, level: float) -> Floats:
    """Interpolate along the first axis, which runs over `LEVELS`."""
    place = round(float(np.interp(level, LEVELS, np.arange(len(LEVELS)))), 9)
    below, above = quantiles[int(np.floor(place))], quantiles[int(np.ceil(place))]
    return below + (above - below) * (place % 1)


def normal_quantiles(mean: Floats, sd: Floats) -> Floats:
    return mean + np.multiply.outer(ndtri(LEVELS), np.broadcast_to(sd, mean.shape))


def filtered(problem: Problem, draws: Floats) -> Iterator[tuple[System, Trace]]:
    """Each draw's model, and its filter's course through the observations."""
    for vector in draws:
        system = build_system(problem, localise(problem.linear, vector))
        yield system, run_filter(system, problem.observed)[1]


def one_step(setup: Setup, problem: Problem, draws: Floats, first: int = 0) -> Floats:
    """(`LEVELS`, steps from `first`, groups, stations), each step from the biomass before it and its own drivers.

    The draws' predictions are merged into the one log-normal with their overall mean and variance.
    """
    total, square = np.zeros(problem.observed.shape), np.zeros(problem.observed.shape)
    for system, trace in filtered(problem, draws):
        mean, variance = trace.predicted[..., kalman.MEAN], trace.predicted[..., kalman.VARIANCE]
        total += mean / len(draws)
        square += (mean**2 + variance + system.noise.shared**2 + system.noise.observation**2) / len(draws)
    logs = normal_quantiles(total[first:], np.sqrt(square - total**2)[first:])
    return setup.scale.from_model(setup.by_group(logs))


def free_run(setup: Setup, problem: Problem, draws: Floats, rng: np.random.Generator, first: int = 0) -> Floats:
    """As `one_step`, but from the drivers alone: one stochastic run per draw, which sees no biomass from `first` on."""
    runs = np.empty((len(draws), *problem.observed[first:].shape), dtype=np.float32)
    before = problem._replace(observed=problem.observed[:first])
    for run, (system, trace) in zip(runs, filtered(before, draws), strict=True):
        log_biomass, drift = _sample_state(trace.filtered[first], rng)
        forcing, noise = system.forcing[first:], system.noise
        course = simulate(system.cells, system.parameters, np.exp(log_biomass), forcing, system.step, noise, rng, drift)
        run[:] = np.log(np.maximum(course, np.finfo(float).tiny)) + noise.observation * rng.standard_normal(run.shape)
    return setup.scale.from_model(setup.by_group(np.quantile(runs, LEVELS, axis=0, method="hazen")))


def _sample_state(belief: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    first, second = rng.standard_normal((2, len(belief)))
    sd = np.sqrt(belief[:, kalman.VARIANCE])
    tied = belief[:, kalman.COVARIANCE] / sd
    free = np.sqrt(np.maximum(belief[:, kalman.DRIFT_VARIANCE] - tied**2, 0.0))
    return belief[:, kalman.MEAN] + sd * first, belief[:, kalman.DRIFT] + tied * first + free * second
