"""The influence of cells on each other, as a sparse matrix: in compressed sparse rows (CSR), and bundled for `Lanes`.

A cell is one variable, such as a group's biomass, in one reach. The bundles are in sliced ELLPACK form.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riverfit.models.compiled import Count, Floats, Integers, helper, inner
from riverfit.models.lanes import WIDTH, Lanes, add, add_at, every, load, pick


class Coupling(NamedTuple):
    """Entries `start[c]` up to `start[c + 1]` act on cell c; entry e comes from cell `source[e]`.

    The strengths of the entries are kept apart, because they change with the parameters and the pattern does not.
    """

    start: Integers
    source: Integers
    target: Integers


def coupling(source: ArrayLike, target: ArrayLike, cells: int) -> tuple[Coupling, Integers]:
    """The coupling of these pairs, and the order in which it holds them. Pairs with one target keep their order."""
    sources, targets = np.asarray(source, dtype=np.uint32), np.asarray(target, dtype=np.uint32)
    order = np.argsort(targets, kind="stable")
    start = np.searchsorted(targets[order], np.arange(cells + 1)).astype(np.uint32)
    return Coupling(start, sources[order], targets[order]), order


@inner
def gather(pattern: Coupling, strength: Floats, values: Floats, cell: int) -> float:
    """One row of the matrix-vector product: the sum of strength x value over the entries that act on a cell."""
    total = 0.0
    entry, stop = pattern.start[cell], pattern.start[cell + 1]
    while entry < stop:  # rows are short: a counted loop would pay for vector code that it never reaches
        total += strength[entry] * values[pattern.source[entry]]
        entry += np.uint32(1)
    return total


@inner
def gather_adjoint(
    pattern: Coupling, strength: Floats, values: Floats, cell: int, d_total: float, d_strength: Floats, d_values: Floats
) -> None:
    """Add `d_total` times the gradient of `gather` to `d_strength` and `d_values`."""
    for entry in range(pattern.start[cell], pattern.start[cell + 1]):
        source = pattern.source[entry]
        d_strength[entry] += d_total * values[source]
        d_values[source] += d_total * strength[entry]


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
