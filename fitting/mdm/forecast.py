"""The MDM's latent forecasts, as the filter's moments or as stochastic runs, and its replay of the record."""

from collections.abc import Iterator, Sequence
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.mdm.likelihood.density import Problem, build_system, localise
from riverfit.fitting.mdm.likelihood.filter import Trace, look_ahead, run_filter
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.progress import in_parallel
from riverfit.fitting.protocol import Intervention, Run, Simulator
from riverfit.models.compiled import Floats
from riverfit.models.mdm.community import System
from riverfit.models.mdm.dynamics import simulate
from riverfit.models.mdm.layout import COVARIANCE, DRIFT, DRIFT_VARIANCE, MEAN, VARIANCE

_VALUES_AT_ONCE, _BATCHES = 300_000, 8
_FEWEST_YEARS = 3


def filtered_once(problem: Problem, draw: Floats) -> tuple[System, Trace]:
    """A draw's model, and its filter's course through the observations."""
    system = build_system(problem, localise(problem.linear, draw))
    return system, run_filter(system, problem.samples)[1]


def filtered(problem: Problem, draws: Floats) -> Iterator[tuple[System, Trace]]:
    """`filtered_once` for each draw, on all cores."""
    together = _VALUES_AT_ONCE // (problem.terms.series.shape[1] * len(problem.start_mean)) + 1
    for first in range(0, len(draws), together):
        yield from in_parallel(partial(filtered_once, problem), list(draws[first : first + together]))


def latent_moments(problems: Sequence[Problem], draws: Floats, first: int, lead: int) -> tuple[Floats, Floats]:
    """The mean and standard deviation of a new sample over all draws, which the `problems` share out."""
    total, square = np.zeros((2, *problems[0].samples.value[first:].shape))
    for system, trace in _in_turn(problems, draws):
        states = trace.predicted[first:] if lead == 1 else look_ahead(system, trace.filtered, lead, first)
        mean, variance = states[..., MEAN] + system.immediate[first:], states[..., VARIANCE]
        total += mean / len(draws)
        square += (mean**2 + variance + system.noise.shared**2 + system.noise.observation**2) / len(draws)
    return total, np.sqrt(square - total**2)


def latent_moments_unaided(setup: Setup, panel: Panel, draws: Floats, first: int) -> tuple[Floats, Floats]:
    """As `latent_moments` one step ahead, with that step's drivers unknown.

    Their terms take their means for the month in the model's own record, and add the variance that they had about them.
    """
    problem, known = setup.continued(panel, hindsight=False), len(setup.panel.dates)
    alike = np.equal.outer(panel.dates.month[:known], panel.dates.month.to_numpy())
    alike[:, alike.sum(axis=0) < _FEWEST_YEARS] = True
    count, series = alike.sum(axis=0), problem.terms.series
    usual = series[:, :known] @ (alike / count)
    usual[setup.known_ahead] = series[setup.known_ahead]
    unaided = problem._replace(terms=problem.terms._replace(series=usual))

    def moments(draw: Floats) -> Floats:
        (system, trace), blind = filtered_once(problem, draw), build_system(unaided, localise(problem.linear, draw))
        states = look_ahead(blind, trace.filtered, 1, 0)
        mean, noise = states[..., MEAN] + blind.immediate, system.noise.shared**2 + system.noise.observation**2
        missed = trace.predicted[..., MEAN] + system.immediate - mean
        return np.array([mean, mean**2 + states[..., VARIANCE] + noise, missed**2])

    def total(some: Floats) -> Floats:
        return reduce(np.add, map(moments, some))

    batches = np.array_split(draws, min(_BATCHES, len(draws)))
    mean, square, missed = np.sum(in_parallel(total, batches), axis=0) / len(draws)
    # A month's own variance rests on few years, so it is pooled with that of all months.
    unknown = (
        ((alike / count).T @ missed[:known] + missed[:known].mean(axis=0)) / 2 * ((count + 1) / (count - 1))[:, None]
    )
    return mean[first:], np.sqrt(square - mean**2 + unknown)[first:]


def latent_runs(
    problems: Sequence[Problem], draws: Floats, first: int, rng: np.random.Generator
) -> NDArray[np.float32]:
    """(draws, steps from `first`, cells): one stochastic run per draw, which sees no biomass from `first` on."""
    samples = problems[0].samples
    runs = np.empty((len(draws), *samples.value[first:].shape), dtype=np.float32)
    blind = [problem._replace(samples=samples._replace(value=samples.value[:first])) for problem in problems]
    for run, (system, trace) in zip(runs, _in_turn(blind, draws), strict=True):
        log_biomass, drift = _sample_state(trace.filtered[first], rng)
        forcing, noise = system.forcing[first:], system.noise
        course = simulate(system.cells, system.parameters, np.exp(log_biomass), forcing, system.step, noise, rng, drift)
        run[:] = _latent(course, system.immediate[first:]) + noise.observation * rng.standard_normal(run.shape)
    return runs


def replay(setup: Setup, draws: Floats, first: int) -> Simulator:
    """The record run again from the state at `first`. The drift in capacity stays as each draw sees it."""
    starts, drifts, dates = [], [], setup.panel.dates[first:]
    for _, trace in filtered(setup.problem, draws):
        starts.append(np.exp(trace.filtered[first, :, MEAN]))
        drifts.append(trace.filtered[first + 1 :, :, DRIFT].astype(np.float32))

    def under(intervention: Intervention) -> Run:
        problems = [setup.with_drivers(setup.panel, drivers) for drivers in intervention.drivers]

        def run(number: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
            problem = problems[number % len(problems)]
            system = build_system(problem, localise(problem.linear, draws[number]))
            parameters = system.parameters._replace(movement=system.parameters.movement * intervention.passing)
            noise = system.noise._replace(drift=0 * system.noise.drift, drift_loading=0 * system.noise.drift_loading)
            forcing = system.forcing[first:] + drifts[number]  # under Gompertz growth, forcing moves the capacity
            course = simulate(system.cells, parameters, starts[number], forcing, system.step, noise, rng)
            latent = _latent(course, system.immediate[first:])[None]
            return setup.family.level(latent), latent + noise.observation * rng.standard_normal(latent.shape)

        return run

    return Simulator(dates, f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}", len(draws), under)


def _latent(course: Floats, immediate: Floats) -> Floats:
    """Simulated biomass on the log scale, as a sample without error would show it."""
    return np.log(np.maximum(course, np.finfo(float).tiny)) + immediate


def _in_turn(problems: Sequence[Problem], draws: Floats) -> Iterator[tuple[System, Trace]]:
    for problem, share in zip(problems, np.array_split(draws, len(problems)), strict=True):
        yield from filtered(problem, share)


def _sample_state(state: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Of ln N and the drift, by the Cholesky factor of their covariance."""
    first, second = rng.standard_normal((2, len(state)))
    sd = np.sqrt(state[:, VARIANCE])
    tied = state[:, COVARIANCE] / sd
    free = np.sqrt(np.maximum(state[:, DRIFT_VARIANCE] - tied**2, 0.0))
    return state[:, MEAN] + sd * first, state[:, DRIFT] + tied * first + free * second
