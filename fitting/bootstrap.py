"""A bootstrap of non-overlapping blocks of time, and its expanded percentile intervals."""

import numpy as np
from scipy.special import ndtr, stdtrit

from riverfit.data_schemas.panel.grid import Panel
from riverfit.models.compiled import Floats, Integers

_FEWEST_BLOCKS, _MOST_BLOCKS = 10, 25


def interval_levels(blocks: int) -> Floats:
    """The quantiles of the resamples that bound a 90 % interval.

    With few blocks the 5th and 95th are too close together, so they are moved out as a t interval would be
    (Hesterberg 2015, doi:10.1080/00031305.2015.1089789).
    """
    return ndtr(np.sqrt(blocks / (blocks - 1)) * stdtrit(blocks - 1, np.array([0.05, 0.95])))


def time_blocks(panel: Panel) -> Integers:
    """The block of each step: runs with equally many sampled steps, about a year long in a record of 10 to 25."""
    sampled = panel.sampled_steps()
    years = round((sampled[-1] - sampled[0] + 1) * panel.step.months / 12)
    blocks = min(int(np.clip(years, _FEWEST_BLOCKS, _MOST_BLOCKS)), len(sampled))
    return np.minimum(np.searchsorted(sampled, np.arange(len(panel.dates))) * blocks // len(sampled), blocks - 1)
