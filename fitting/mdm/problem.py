"""The arrays that the kernels need, for the data of a setup or for a longer record of the same river."""

import numpy as np

from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.mdm.likelihood.density import Problem, Terms
from riverfit.fitting.mdm.priors import Prior
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.mdm.terms import SEASON, series, shapes, term_drivers
from riverfit.fitting.structure import mean_over_time
from riverfit.models.arrays import Floats, Integers

_WEIGHT_SIZE = 0.15
_SMALLEST_VARIATION = 0.05


def build_problem(setup: Setup, prior: Prior, panel: Panel) -> Problem:
    """`panel` starts with the steps of `setup.panel`. Nothing is learned from any later ones."""
    known, terms = len(setup.panel.dates), _terms(setup, panel)
    observed = setup.observed(panel)
    start_mean = mean_over_time(observed[:known])
    start_variance = setup.spread()[setup.cells.group] ** 2
    return Problem(
        setup.cells,
        prior.linear,
        terms,
        observed,
        setup.censored(panel),
        start_mean,
        start_variance,
        panel.step.months,
        setup.typical_distance,
        anchored=setup.structure == "extended",
    )


def with_drivers(problem: Problem, setup: Setup, panel: Panel, values: Floats) -> Problem:
    """The problem of `panel`, had its drivers taken these `values`, which have no gaps."""
    return problem._replace(terms=problem.terms._replace(series=series(setup, panel, values) - problem.terms.centre))


def _terms(setup: Setup, panel: Panel) -> Terms:
    extended, known, own = setup.structure == "extended", len(setup.panel.dates), shapes(setup)
    stresses, cells, stations = len(setup.stress_cell), len(setup.cells.group), len(panel.stations)
    rows = series(setup, panel, setup.filled(panel))
    shape, cell = np.divmod(np.arange(len(own) * cells), cells)
    row = np.concatenate([np.arange(stresses), stresses + shape * stations + setup.cells.station[cell]])
    centre = rows[:, :known].mean(axis=1, keepdims=True) * extended
    centre[row[term_drivers(setup) == SEASON]] = 0.0
    return Terms(
        cell=np.concatenate([setup.stress_cell, cell]),
        immediate=np.concatenate([np.zeros(stresses, bool), np.array([one.immediate for one in own], bool)[shape]]),
        row=row,
        series=rows - centre,
        centre=centre,
        pair=setup.stress_pair,
        weight_scale=_weight_scale(setup, rows[:stresses, :known]) if extended else np.ones(stresses),
    )


def _weight_scale(setup: Setup, stress: Floats) -> Floats:
    """A scale that gives every driver the same prior effect on a group, however much its stress happens to vary."""
    variation = np.sqrt(pair_means(setup.stress_pair, stress.var(axis=1)))[setup.stress_pair]
    spread = setup.spread()[setup.cells.group[setup.stress_cell]]
    return _WEIGHT_SIZE * spread / np.maximum(variation, _SMALLEST_VARIATION)


def pair_means(pair: Integers, values: Floats) -> Floats:
    """Average the last axis, which runs over the stress terms, over the stations of each group and driver."""
    _, first, count = np.unique(pair, return_index=True, return_counts=True)
    return np.add.reduceat(values, first, axis=-1) / count


def censoring_limits(problem: Problem) -> Floats:
    """Per cell, the lowest limit that a sample lay below; minus infinity where none did."""
    lowest = np.where(problem.censored, problem.observed, np.inf).min(axis=0)
    return np.where(np.isfinite(lowest), lowest, -np.inf)
