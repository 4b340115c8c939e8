"""The arrays that the kernels need, for the data of a setup or for a longer record of the same river."""

import numpy as np

from data_schemas.panel import Panel
from fitting.calibration.density import Problem, Terms
from fitting.calibration.priors import Prior
from fitting.calibration.setup import Setup
from fitting.structure import mean_over_time
from models.arrays import Floats, Integers

_WEIGHT_SIZE = 0.15
_SMALLEST_VARIATION = 0.05


def build_problem(setup: Setup, prior: Prior, panel: Panel) -> Problem:
    """`panel` starts with the steps of `setup.panel`. Nothing is learned from any later ones."""
    extended, known, cells = setup.structure == "extended", len(setup.panel.dates), np.arange(len(setup.cells.group))
    stress, seasons = setup.stresses(panel), setup.seasons(panel)
    if extended:
        stress -= stress[:, :known].mean(axis=1, keepdims=True)
    terms = Terms(
        cell=np.concatenate([setup.stress_cell, np.tile(cells, len(seasons))]),
        series=np.vstack([-stress, np.repeat(seasons, len(cells), axis=0)]),
        pair=setup.stress_pair,
        weight_scale=_weight_scale(setup, stress[:, :known]) if extended else np.ones(len(stress)),
    )
    observed = setup.observed(panel)
    start_mean, start_variance = mean_over_time(observed[:known]), setup.spread()[setup.cells.group] ** 2
    return Problem(
        setup.cells,
        prior.linear,
        terms,
        observed,
        start_mean,
        start_variance,
        panel.step.months,
        setup.typical_distance,
        anchored=extended,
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
