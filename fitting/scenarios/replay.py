"""The record run again under other drivers, on the same posterior draws and the same noise every time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riverfit.fitting.mdm.calibrate import Calibration
from riverfit.fitting.mdm.forecast import as_sampled, filtered
from riverfit.fitting.mdm.likelihood.density import build_system, localise
from riverfit.fitting.mdm.likelihood.layout import DRIFT, MEAN
from riverfit.fitting.mdm.problem import with_drivers
from riverfit.fitting.progress import in_parallel
from riverfit.models.arrays import Floats
from riverfit.models.mdm.dynamics import simulate

Measure = Callable[[Floats, Floats], ArrayLike]
"""Sums up one run, from its biomass and from samples of it with their error. Both are (steps, cells)."""

_FEWEST_DRAWS, _MOST_DRAWS, _VALUES = 200, 600, 6_000_000


@dataclass(frozen=True)
class Replay:
    model: Calibration
    first: int
    """The step at which the changes begin."""
    recorded: Floats
    """The drivers, without gaps."""
    draws: Floats
    starts: list[Floats]
    drifts: list[NDArray[np.float32]]
    """The slow changes in capacity that each draw sees in the record. They are kept as they were."""
    seed: int

    def run(self, measure: Measure, versions: Sequence[Floats] = (), passing: Floats | float = 1.0) -> Floats:
        """The measure of each draw's run. The draws share out the `versions` of the drivers; none is the record."""
        setup, first = self.model.setup, self.first
        problems = [with_drivers(self.model.problem, setup, setup.panel, own) for own in versions or [self.recorded]]
        offset = setup.scale.offset[setup.cells.group]

        def once(number: int) -> ArrayLike:
            problem = problems[number % len(problems)]
            rng = np.random.default_rng([self.seed, number])
            system = build_system(problem, localise(problem.linear, self.draws[number]))
            parameters = system.parameters._replace(movement=system.parameters.movement * passing)
            noise = system.noise._replace(drift=0 * offset, lasting=0 * offset)
            forcing = system.forcing[first:] + self.drifts[number]  # under Gompertz growth, a push moves the capacity
            course = simulate(system.cells, parameters, self.starts[number], forcing, system.step, noise, rng)
            logs = as_sampled(course, system.immediate[first:])
            samples = logs + noise.observation * rng.standard_normal(logs.shape)
            return measure(np.maximum(np.exp(logs) - offset, 0.0), np.maximum(np.exp(samples) - offset, 0.0))

        return np.array(in_parallel(once, range(len(self.draws))))


def prepare_replay(model: Calibration, first: int, seed: int) -> Replay:
    draws = model.affordable(_VALUES, _FEWEST_DRAWS, _MOST_DRAWS)
    starts, drifts = [], []
    for _, trace in filtered(model.problem, draws):
        starts.append(np.exp(trace.filtered[first, :, MEAN]))
        drifts.append(trace.filtered[first + 1 :, :, DRIFT].astype(np.float32))
    return Replay(model, first, model.setup.filled(model.setup.panel), draws, starts, drifts, seed)
