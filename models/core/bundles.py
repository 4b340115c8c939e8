"""A sparse matrix in sliced ELLPACK form, so that a product with it serves `WIDTH` cells at once."""

from typing import NamedTuple

import numpy as np

from riverfit.models.arrays import Count, Floats, Integers
from riverfit.models.compiled import helper, inner
from riverfit.models.core.coupling import Coupling
from riverfit.models.lanes import WIDTH, Lanes, add, add_at, every, load, pick


class Bundles(NamedTuple):
    """Slots `start[b]` up to `start[b + 1]` act on block b of the cells. The other arrays are (slots, `WIDTH`)."""

    start: Integers
    source: Integers
    strength: Floats
    entry: Integers
    """Of the coupling; -1, with no strength, where a cell has fewer entries than others in its block."""


@helper
def bundled(pattern: Coupling, strength: Floats, skipped: Count) -> Bundles:
    """The first `skipped` entries of each cell are left out."""
    cells = len(pattern.start) - 1
    start = np.zeros((cells + WIDTH - 1) // WIDTH + 1, np.int64)
    for cell in range(cells):
        block, count = cell // WIDTH, np.int64(pattern.start[cell + 1]) - np.int64(pattern.start[cell]) - skipped
        start[block + 1] = max(start[block + 1], start[block] + count)
    shape = (start[-1], WIDTH)
    bundles = Bundles(start, np.zeros(shape, np.uint32), np.zeros(shape), np.full(shape, -1))
    for cell in range(cells):
        slot, lane = start[cell // WIDTH], cell % WIDTH
        for entry in range(np.int64(pattern.start[cell]) + skipped, np.int64(pattern.start[cell + 1])):
            bundles.source[slot, lane], bundles.strength[slot, lane] = pattern.source[entry], strength[entry]
            bundles.entry[slot, lane] = entry
            slot += 1
    return bundles


@inner
def add_by_entry(bundles: Bundles, by_slot: Floats, by_entry: Floats) -> None:
    """The adjoint of `bundled`: add the values of the slots to those of the coupling's entries."""
    for slot in range(len(by_slot)):
        for lane in range(WIDTH):
            if bundles.entry[slot, lane] >= 0:
                by_entry[bundles.entry[slot, lane]] += by_slot[slot, lane]


@inner
def gather_block(bundles: Bundles, table: Floats, row: Count, block: int) -> Lanes:
    """`gather` for a block of cells, from the values in a row of the table."""
    total = every(0.0)
    for slot in range(bundles.start[block], bundles.start[block + 1]):
        total += load(bundles.strength, slot, 0) * pick(table, row, bundles.source, slot)
    return total


@inner
def gather_block_adjoint(
    bundles: Bundles, table: Floats, row: int, block: int, d_total: Lanes, d_strength: Floats, d_table: Floats
) -> None:
    """Add `d_total` x the gradient of `gather_block` to `d_strength` and to the same row of `d_table`."""
    for slot in range(bundles.start[block], bundles.start[block + 1]):
        add(d_strength, slot, 0, d_total * pick(table, row, bundles.source, slot))
        add_at(d_table, row, bundles.source, slot, d_total * load(bundles.strength, slot, 0))
