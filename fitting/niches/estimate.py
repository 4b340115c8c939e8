"""Every group's response to every driver, with a block bootstrap over time."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.bootstrap import time_blocks
from riverfit.fitting.niches.axes import GRID_POINTS, Axis, axis
from riverfit.fitting.niches.curves import competition
from riverfit.fitting.niches.forms import NO_RESPONSE, Sample
from riverfit.fitting.niches.response import Resample, Response, response
from riverfit.fitting.progress import Progress, in_parallel, silent
from riverfit.fitting.registry import Structure
from riverfit.fitting.seasons import seasons
from riverfit.fitting.statespace.families.amount import Amount
from riverfit.fitting.summaries import mean_over_time
from riverfit.models.compiled import Floats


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


def estimate_niches(
    panel: Panel, structure: Structure, replicates: int, rng: np.random.Generator, progress: Progress = silent
) -> Niches:
    """From measured values only, stations pooled. The bootstrap draws whole blocks of time across all stations."""
    extended = structure == "extended"
    biomass = panel.biomass
    if extended:
        logs = Amount.learn(biomass, np.arange(len(panel.groups))[:, None]).log(biomass)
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
    return Niches([original.axis for original, *_ in resamples], responses, competition(curves), blocks)
