"""A scenario as the record itself, moved by the effects of the change.

Blooms are when nutrients run short, so the baseline is the level on record, and not a run with other chance events.
To its logarithm are added the difference between two runs of the model of effects, the response of the algae to their
supply, and the difference that a barrier makes to the forecasting model.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from riverfit.fitting.mdm.levers.effects import Effects
from riverfit.fitting.mdm.levers.mean_scale import mean_scale_effect
from riverfit.fitting.mdm.levers.terms import about_season
from riverfit.fitting.mdm.likelihood.density import Problem, build_system, localise
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.protocol import Intervention, Run, Simulator
from riverfit.fitting.resources.cuts import read_cut
from riverfit.models.compiled import Floats
from riverfit.models.mdm.dynamics import simulate

_Course = Callable[[Problem, int, Floats | float, Floats | float], Floats]


def replay_with_effects(forecaster: Setup, effects: Effects, model: Setup, count: int, first: int) -> Simulator:
    """`model` is that of the `effects`."""
    panel, cells, physiology, dates = model.panel, model.cells, effects.physiology, model.panel.dates[first:]
    moved, barred = (_difference(each, each.draws(count), first) for each in (model, forecaster))

    def under(intervention: Intervention) -> Run:
        versions = [effects.scales.of(drivers) for drivers in intervention.drivers]
        acts = (versions[0] != model.drivers)[first:, model.acting_drivers].any()
        problems = [model.with_drivers(panel, drivers) for drivers in versions] if acts else [model.problem]
        shifts = [each.terms._replace(series=each.terms.series - model.problem.terms.series) for each in problems]
        size = _size(model, np.mean(versions, axis=0))[first:] * acts
        cut = physiology and read_cut(intervention.scenario, panel, forecaster.drivers, physiology.pool)

        def run(number: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
            change, fed = np.zeros(size.shape), np.zeros(size.shape)
            if physiology and cut and cut.readings:
                response = cells.select(physiology.response(cut, number))[first:]
                fed = response * (physiology.food[0, cells.group] > 0)
                change = response - fed
            if fed.any():
                change += moved(model.problem, number, fed, 1.0)
            if acts:
                second, factor, added = effects.allowance[number][:, cells.group]
                dynamic = moved(problems[number % len(problems)], number, 0.0, 1.0)
                static = mean_scale_effect(
                    model, shifts[number % len(problems)], effects.mean_scale[number].astype(float)
                )
                change += factor * ((1 - second) * dynamic + second * static[first:]) + added * size
            if intervention.barred:
                change += barred(forecaster.problem, number, 0.0, intervention.passing)
            own, error = rng.standard_normal((2, *change.shape))
            latent = (effects.state[0, first:] + effects.state[1, first:] * own + change)[None]
            return model.family.level(latent), latent + effects.error * error

        return run

    return Simulator(dates, f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}", count, under)


def _difference(setup: Setup, draws: Floats, first: int) -> _Course:
    """For other terms, a draw, a further forcing and the share of movement that passes: the change in ln biomass."""

    def course(problem: Problem, number: int, forcing: Floats | float, passing: Floats | float) -> Floats:
        system = build_system(problem, localise(problem.linear, draws[number]))
        parameters = system.parameters._replace(movement=system.parameters.movement * passing)
        run = simulate(
            system.cells, parameters, np.exp(system.start_mean), system.forcing[first:] + forcing, system.step
        )
        return (np.log(np.maximum(run, np.finfo(float).tiny)) + system.immediate[first:]).astype(np.float32)

    baseline = cache(lambda number: course(setup.problem, number, 0.0, 1.0))
    return lambda problem, number, forcing, passing: course(problem, number, forcing, passing) - baseline(number)


def _size(model: Setup, drivers: Floats) -> Floats:
    """(steps, cells): the largest change in a driver that may act either way, in standard deviations about its norm."""
    sizes = np.zeros((len(drivers), *model.cells.present.shape))
    for shape in (shape for shape in model.shapes if shape.block == "tilt"):
        after, before = (model.axes[shape.driver].position(each[:, shape.driver]) for each in (drivers, model.drivers))
        size = np.abs(after - before) / max(float(about_season(before, model.panel.dates).std()), 0.03)
        sizes[:, shape.groups] = np.maximum(sizes[:, shape.groups], size[:, None])
    return model.cells.select(sizes)
