"""Every group's response to every driver, and the stress that follows from it."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.niches.axes import GRID_POINTS, Axis, axis
from riverfit.fitting.niches.curves import competition
from riverfit.fitting.niches.forms import NO_RESPONSE
from riverfit.fitting.niches.response import Resample, Response, response
from riverfit.fitting.niches.sample import Sample
from riverfit.fitting.progress import Progress, in_parallel, silent
from riverfit.fitting.structure import Structure, biomass_scale, mean_over_time, seasons
from riverfit.models.arrays import Floats, Integers
from riverfit.models.mdm.forcing import published_stress, rank_stress

_FEWEST_BLOCKS, _MOST_BLOCKS = 10, 25


@dataclass(frozen=True)
class Niches:
    axes: list[Axis]
    responses: dict[tuple[int, int], Response]
    """By group and driver."""
    alpha: Floats
    """(1 + replicates, groups, groups): the estimate, then the bootstrap."""
    blocks: int

    def responding(self) -> list[tuple[int, int]]:
        """The groups and drivers for which a response was found."""
        return [pair for pair, found in self.responses.items() if found.form != NO_RESPONSE]

    def stress(self, group: int, driver: int, values: Floats) -> Floats:
        found, scale = self.responses[group, driver], self.axes[driver]
        formula = published_stress if scale.ranks is None else rank_stress
        return formula(scale.position(values), scale.position(found.optima[:1])[0], found.breadth)


def estimate_niches(
    panel: Panel, structure: Structure, replicates: int, rng: np.random.Generator, progress: Progress = silent
) -> Niches:
    """From measured values only, stations pooled. The bootstrap draws whole blocks of time across all stations."""
    extended = structure == "extended"
    biomass = panel.biomass
    if extended:
        logs = biomass_scale(biomass).to_model(biomass)
        biomass = logs - mean_over_time(logs)
    block, cycle = time_blocks(panel), seasons(panel).T
    blocks = int(block.max()) + 1
    drawn = np.vstack([np.ones(blocks, dtype=int), rng.multinomial(blocks, np.full(blocks, 1 / blocks), replicates)])
    resamples = [
        [Resample(counts, axis(np.repeat(values, counts[block] if extended else 1, 0), extended)) for counts in drawn]
        for values in panel.driver_values.swapaxes(0, 1)
    ]

    def estimate(pair: tuple[int, int]) -> Response:
        y, x = biomass[:, pair[0]], panel.driver_values[:, pair[1]]
        both = np.isfinite(y) & np.isfinite(x)
        step, station = np.nonzero(both)
        sample = Sample(x[both], y[both], block[step])
        if extended:
            sample = replace(sample, station=station, season=cycle[step] if cycle.size else None)
        return response(sample, resamples[pair[1]], logged=extended)

    pairs = list(product(range(len(panel.groups)), range(len(panel.drivers))))
    responses = dict(zip(pairs, in_parallel(estimate, pairs, progress), strict=True))
    curves = np.empty((1 + replicates, len(panel.groups), len(panel.drivers), GRID_POINTS))
    for (group, driver), found in responses.items():
        curves[:, group, driver] = found.curves
    return Niches([own.axis for own, *_ in resamples], responses, competition(curves), blocks)


def time_blocks(panel: Panel) -> Integers:
    """The block of each step: runs with equally many sampled steps, about a year long in a record of 10 to 25."""
    sampled = panel.sampled_steps()
    years = round((sampled[-1] - sampled[0] + 1) * panel.step.months / 12)
    blocks = min(int(np.clip(years, _FEWEST_BLOCKS, _MOST_BLOCKS)), len(sampled))
    return np.minimum(np.searchsorted(sampled, np.arange(len(panel.dates))) * blocks // len(sampled), blocks - 1)
