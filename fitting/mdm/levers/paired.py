"""The difference that a forcing or a barrier makes to the MDM, from pairs of runs without noise."""

from dataclasses import dataclass, field

import numpy as np

from riverfit.fitting.mdm.likelihood.density import build_system, localise
from riverfit.fitting.mdm.setup import Setup
from riverfit.models.compiled import Floats
from riverfit.models.mdm.community import System
from riverfit.models.mdm.dynamics import simulate


@dataclass(frozen=True)
class Paired:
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
