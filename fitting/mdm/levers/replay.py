"""A scenario as the record itself, moved by the effects of the change.

Blooms are when nutrients run short, so the baseline is the level on record, and not a run with other chance events.
To its logarithm are added the difference between two runs of the model of effects, the response of the algae to their
supply, and the difference that a barrier makes to the forecasting model.
"""

from dataclasses import dataclass, field

import numpy as np

from riverfit.fitting.mdm.levers.effects import Effects
from riverfit.fitting.mdm.levers.mean_scale import mean_scale_coefficients
from riverfit.fitting.mdm.levers.terms import about_season
from riverfit.fitting.mdm.likelihood.density import build_system, localise, summed_terms
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.protocol import Intervention, Run, Simulator
from riverfit.fitting.resources.calibration import DRAWS
from riverfit.fitting.resources.cuts import read_cut
from riverfit.models.compiled import Floats
from riverfit.models.mdm.community import System
from riverfit.models.mdm.dynamics import simulate

_CONTESTED = 2.0


def replay_with_effects(forecaster: Setup, effects: Effects, model: Setup, first: int) -> Simulator:
    """`model` is that of the `effects`."""
    panel, cells, physiology, dates = model.panel, model.cells, effects.physiology, model.panel.dates[first:]
    dynamic, barred = (_Paired(each, each.draws(DRAWS), first) for each in (model, forecaster))
    terms = model.problem.terms

    def under(intervention: Intervention) -> Run:
        versions = [effects.scales.of(drivers) for drivers in intervention.drivers]
        acts = (versions[0] != model.drivers)[first:, model.acting_drivers].any()
        shifts = [model.with_drivers(panel, drivers).terms.series - terms.series for drivers in versions if acts]
        moving = np.any(shifts[0], axis=1)[terms.row] if acts else False
        size = _size(model, physiology.guilds if physiology else [], np.mean(versions, axis=0))[first:] * acts
        cut = read_cut(intervention.scenario, panel, forecaster.drivers, physiology.pool) if physiology else None

        def run(number: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
            change = np.zeros(size.shape)
            if physiology and cut and cut.readings:
                response = cells.select(physiology.response(cut, number)[first:])
                fed = response * (physiology.food[0, cells.group] > 0)
                change = response - fed + (dynamic.difference(number, fed) if fed.any() else 0.0)
            if acts:
                moved = terms._replace(series=shifts[number % len(shifts)])
                forcing, immediate = summed_terms(moved, dynamic.coefficients(number) * moving, len(cells))
                static = mean_scale_coefficients(model, effects.mean_scale[number].astype(float)) * moving
                second, factor, added = effects.allowance[number][:, cells.group]
                change += factor * (1 - second) * (dynamic.difference(number, forcing[first:]) + immediate[first:])
                change += factor * second * np.add(*summed_terms(moved, static, len(cells)))[first:] + added * size
            if intervention.barred:
                change += barred.difference(number, 0.0, intervention.passing)
            own, error = rng.standard_normal((2, *change.shape), np.float32)
            latent = (effects.state[0, first:] + effects.state[1, first:] * own + change)[None]
            return model.family.level(latent), latent + effects.error * error

        return run

    return Simulator(dates, f"{dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}", DRAWS, under)


@dataclass(frozen=True)
class _Paired:
    """Runs without noise from the step `first` on, each against that of the same draw with nothing changed."""

    setup: Setup
    draws: Floats
    first: int
    _baselines: dict[int, tuple[System, Floats]] = field(default_factory=dict)

    def coefficients(self, number: int) -> Floats:
        return self.setup.term_coefficients(self.draws[number])

    def difference(self, number: int, forcing: Floats | float, passing: Floats | float = 1.0) -> Floats:
        """In ln biomass, with a further `forcing`, and this share of the movement `passing`."""
        if number not in self._baselines:
            problem = self.setup.problem
            system = build_system(problem, localise(problem.linear, self.draws[number]))
            system = system._replace(forcing=system.forcing[self.first :], immediate=np.empty((0, 0)))
            self._baselines[number] = system, _course(system, 0.0, 1.0)
        system, baseline = self._baselines[number]
        return _course(system, forcing, passing) - baseline


def _course(system: System, forcing: Floats | float, passing: Floats | float) -> Floats:
    parameters = system.parameters._replace(movement=system.parameters.movement * passing)
    run = simulate(system.cells, parameters, np.exp(system.start_mean), system.forcing + forcing, system.step)
    return np.log(np.maximum(run, np.finfo(float).tiny))


def _size(model: Setup, guilds: list[str], drivers: Floats) -> Floats:
    """(steps, cells): the largest change in a driver that may act either way, in standard deviations about its norm.

    Flow counts more for one kind of algae: a lasting change in flushing decides which kind wins, as no passing one shows.
    """
    sizes = np.zeros((len(drivers), *model.cells.present.shape))
    for shape in (shape for shape in model.shapes if shape.block == "tilt"):
        after, before = (model.axes[shape.driver].position(each[:, shape.driver]) for each in (drivers, model.drivers))
        size = np.abs(after - before) / max(float(about_season(before, model.panel.dates).std()), 0.03)
        flushed = model.panel.drivers[shape.driver].role == "flow"
        for group in shape.groups or []:
            contested = flushed and guilds and guilds[group] in ("diatoms", "cyanobacteria", "other algae")
            sizes[:, group] = np.maximum(sizes[:, group], size * (_CONTESTED if contested else 1.0))
    return model.cells.select(sizes)
