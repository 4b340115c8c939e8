"""Shapley contributions to the course of log biomass.

Each cell is run alone, with every source either at its mean or on its actual course. That of rivals and neighbours
is what the filter saw, so a source is credited with what reaches the station directly.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth

from riverfit.fitting.collinearity import driver_sets
from riverfit.fitting.mdm.calibrate import Calibration
from riverfit.fitting.mdm.forecast import filtered_once
from riverfit.fitting.mdm.likelihood.density import summed_terms
from riverfit.fitting.mdm.problem import censoring_limits
from riverfit.fitting.mdm.quantities import term_coefficients
from riverfit.fitting.mdm.terms import CYCLES, term_drivers
from riverfit.fitting.structure import seasons
from riverfit.models.arrays import Flags, Floats, Integers
from riverfit.models.mdm.dynamics import run_each_alone

SEASON, COMPETITION, DISPERSAL = "season", "competition", "dispersal"


@dataclass(frozen=True)
class Source:
    name: str
    category: str
    drivers: tuple[str, ...] = ()


def sources(model: Calibration) -> tuple[list[Source], Integers]:
    """The sets of drivers, the season, competition and dispersal; and the source of each of the model's terms."""
    panel, found = model.setup.panel, []
    sets = driver_sets(panel)
    for number in np.unique(sets):
        members = [panel.drivers[driver] for driver in np.flatnonzero(sets == number)]
        flows, others = ([own.name for own in members if own.role == role] for role in ("flow", "quality"))
        category = " and ".join(["flow"] * bool(flows) + ["water quality"] * bool(others))
        name = " & ".join((["flow regime"] if len(flows) > 2 else flows) + others)
        found.append(Source(name, category, tuple(flows + others)))
    of_terms = np.append(sets, len(found))[term_drivers(model.setup)]  # the season's driver is -1
    return [*found, *(Source(name, name) for name in (SEASON, COMPETITION, DISPERSAL))], of_terms


def shapley_courses(
    model: Calibration, vector: Floats, of_terms: Integers, count: int, order: Integers, cycle: Floats
) -> Floats:
    """(sources, steps, cells): what each adds when they are switched on in `order` and in its reverse, on average.

    Over random orders that is the Shapley value. For every order they add up to all on less all off.
    """
    problem, cells = model.problem, len(model.problem.start_mean)
    system, trace = filtered_once(problem, vector)
    coefficient = term_coefficients(problem, vector)
    parts = [summed_terms(problem.terms, coefficient * (of_terms == source), cells) for source in range(count - 2)]
    if cycle.size:
        parts = _cycle_to_season(parts, cycle)
    actual, usual = trace.biomass, np.tile(trace.biomass.mean(axis=0), (len(trace.biomass), 1))
    limit = censoring_limits(problem)
    bounded, noise = np.flatnonzero(np.isfinite(limit)), system.noise
    blur = 0.6 * np.sqrt(noise.local**2 + noise.shared**2 + noise.observation**2)[bounded]

    def course(on: Flags, forcing: Floats, immediate: Floats) -> Floats:
        rivals, neighbours = (actual if on[source] else usual for source in (-2, -1))
        logs = run_each_alone(
            system.cells, system.parameters, system.share, system.start_mean, forcing, rivals, neighbours, system.step
        )
        logs += immediate  # where there are zeros, a fall below the limit does not show in the samples
        logs[:, bounded] = limit[bounded] + blur * np.logaddexp(0, (logs[:, bounded] - limit[bounded]) / blur)
        return logs

    added = np.zeros((count, *actual.shape))
    for turns in (order, order[::-1]):
        on, sums = np.zeros(count, dtype=bool), np.zeros((2, *actual.shape))
        before = course(on, *sums)
        for source in turns:
            on[source] = True
            if source < len(parts):
                sums += parts[source]
            after = course(on, *sums)
            added[source] += (after - before) / 2
            before = after
    return added


def yearly_cycle(model: Calibration) -> Floats:
    """(steps, harmonics), orthonormal and of mean zero."""
    waves = seasons(model.setup.panel, CYCLES).T
    return orth(waves - waves.mean(axis=0)) if waves.size else waves


def _cycle_to_season(parts: list[tuple[Floats, Floats]], cycle: Floats) -> list[tuple[Floats, Floats]]:
    """The season is the last part. It takes what the drivers do alike in every year, which no record tells from it."""
    effects = np.array(parts)
    yearly = cycle @ (cycle.T @ effects[:-1])
    effects[:-1] -= yearly
    effects[-1] += yearly.sum(axis=0)
    return [(forcing, immediate) for forcing, immediate in effects]
