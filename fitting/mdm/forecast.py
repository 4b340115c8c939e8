"""What the calibrated model expects a new observation to be. Results are quantiles of biomass at `LEVELS`."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from riverfit.fitting.mdm.likelihood import layout
from riverfit.fitting.mdm.likelihood.density import Problem, build_system, localise
from riverfit.fitting.mdm.likelihood.filter import Trace, look_ahead, run_filter
from riverfit.fitting.mdm.likelihood.layout import System
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.progress import in_parallel
from riverfit.models.arrays import Floats
from riverfit.models.mdm.dynamics import simulate

LEVELS = (np.arange(50) + 0.5) / 50
"""The middles of 50 equal slices of probability. They include 5, 25, 75 and 95 %."""
_VALUES_AT_ONCE = 300_000


def quantile_at(quantiles: Floats, level: float) -> Floats:
    """Interpolate along the first axis, which runs over `LEVELS`."""
    place = round(float(np.interp(level, LEVELS, np.arange(len(LEVELS)))), 9)
    below, above = quantiles[int(np.floor(place))], quantiles[int(np.ceil(place))]
    return below + (above - below) * (place % 1)


def normal_quantiles(mean: Floats, sd: Floats) -> Floats:
    return mean + np.multiply.outer(ndtri(LEVELS), np.broadcast_to(sd, mean.shape))


def filtered_once(problem: Problem, vector: Floats) -> tuple[System, Trace]:
    """A draw's model, and its filter's course through the observations."""
    system = build_system(problem, localise(problem.linear, vector))
    return system, run_filter(system, problem.observed, problem.censored)[1]


def filtered(problem: Problem, draws: Floats) -> Iterator[tuple[System, Trace]]:
    """`filtered_once` for each draw, on all cores."""
    together = _VALUES_AT_ONCE // (problem.terms.series.shape[1] * len(problem.start_mean)) + 1
    for first in range(0, len(draws), together):
        yield from in_parallel(partial(filtered_once, problem), list(draws[first : first + together]))


def ahead(setup: Setup, problem: Problem, draws: Floats, first: int = 0, lead: int = 1) -> Floats:
    """(`LEVELS`, steps from `first`, groups, stations), each from the drivers and from biomass `lead` steps before."""
    logs = normal_quantiles(*log_moments([problem], draws, first, lead))
    return setup.scale.from_model(setup.by_group(logs))


def free_run(setup: Setup, problem: Problem, draws: Floats, rng: np.random.Generator, first: int = 0) -> Floats:
    """As `ahead`, but from the drivers alone."""
    return run_quantiles(setup, log_runs([problem], draws, rng, first))


def log_moments(problems: Sequence[Problem], draws: Floats, first: int, lead: int) -> tuple[Floats, Floats]:
    """The mean and standard deviation of a new observation over all draws, which the `problems` share out."""
    total, square = np.zeros((2, *problems[0].observed[first:].shape))
    for system, trace in _in_turn(problems, draws):
        beliefs = trace.predicted[first:] if lead == 1 else look_ahead(system, trace.filtered, lead, first)
        mean, variance = beliefs[..., layout.MEAN] + system.immediate[first:], beliefs[..., layout.VARIANCE]
        total += mean / len(draws)
        square += (mean**2 + variance + system.noise.shared**2 + system.noise.observation**2) / len(draws)
    return total, np.sqrt(square - total**2)


def log_runs(problems: Sequence[Problem], draws: Floats, rng: np.random.Generator, first: int) -> NDArray[np.float32]:
    """(draws, steps from `first`, cells): one stochastic run per draw, which sees no biomass from `first` on."""
    runs = np.empty((len(draws), *problems[0].observed[first:].shape), dtype=np.float32)
    before = [problem._replace(observed=problem.observed[:first]) for problem in problems]
    for run, (system, trace) in zip(runs, _in_turn(before, draws), strict=True):
        log_biomass, drift = _sample_state(trace.filtered[first], rng)
        forcing, noise = system.forcing[first:], system.noise
        course = simulate(system.cells, system.parameters, np.exp(log_biomass), forcing, system.step, noise, rng, drift)
        run[:] = as_sampled(course, system.immediate[first:]) + noise.observation * rng.standard_normal(run.shape)
    return runs


def as_sampled(course: Floats, immediate: Floats) -> Floats:
    """Simulated biomass on the model's log scale, as a sample without error would show it."""
    return np.log(np.maximum(course, np.finfo(float).tiny)) + immediate


def run_quantiles(setup: Setup, runs: NDArray[np.float32]) -> Floats:
    return setup.scale.from_model(setup.by_group(np.quantile(runs, LEVELS, axis=0, method="hazen")))


def _in_turn(problems: Sequence[Problem], draws: Floats) -> Iterator[tuple[System, Trace]]:
    for problem, own in zip(problems, np.array_split(draws, len(problems)), strict=True):
        yield from filtered(problem, own)


def _sample_state(belief: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    first, second = rng.standard_normal((2, len(belief)))
    sd = np.sqrt(belief[:, layout.VARIANCE])
    tied = belief[:, layout.COVARIANCE] / sd
    free = np.sqrt(np.maximum(belief[:, layout.DRIFT_VARIANCE] - tied**2, 0.0))
    return belief[:, layout.MEAN] + sd * first, belief[:, layout.DRIFT] + tied * first + free * second
