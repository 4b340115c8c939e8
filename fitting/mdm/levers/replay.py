"""A scenario as the record itself, moved by the effects of the change.

Blooms are when nutrients run short, so the baseline is the level on record, and not a run with other chance events.
To its logarithm are added the difference between two runs of the model of effects, the response of the algae to supply
and light, and the difference that a barrier makes to the forecasting model.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from riverfit.fitting.mdm.levers.effects import Effects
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
        versions = [effects.seen(forecaster, drivers) for drivers in intervention.drivers]
        acts = intervention.changed[model.acting_drivers].any()
        problems = [model.with_drivers(panel, drivers) for drivers in versions] if acts else [model.problem]
        size = _size(model, np.mean(versions, axis=0))[first:] * acts
        cut = physiology and read_cut(intervention.scenario, panel, forecaster.drivers, physiology.pool)

        def run(number: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
            change, fed = np.zeros(size.shape), np.zeros(size.shape)
            if physiology and cut and cut.readings:
                response = cells.select(physiology.response(cut, number))[first:]
                fed = response * (physiology.food[0, cells.group] > 0)
                change = response - fed
            if acts or fed.any():
                factor, added = effects.allowance[number % len(effects.allowance)][:, cells.group]
                change += factor * moved(problems[number % len(problems)], number, fed, 1.0) + added * size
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
    sizes, usual = np.zeros((len(drivers), *model.cells.present.shape)), model.norms[model.panel.dates.month - 1]
    for shape in (shape for shape in model.shapes if shape.block == "tilt"):
        after, before, norm = (
            model.axes[shape.driver].position(each[:, shape.driver]) for each in (drivers, model.drivers, usual)
        )
        size = np.abs(after - before) / max(float((before - norm).std()), 0.02)
        sizes[:, shape.groups] = np.maximum(sizes[:, shape.groups], size[:, None])
    return model.cells.select(sizes)
