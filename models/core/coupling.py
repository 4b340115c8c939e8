"""The influence of cells on each other, as a sparse matrix in compressed sparse row (CSR) form.

A cell is one variable, such as a group's biomass, in one reach.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riverfit.models.arrays import Floats, Integers
from riverfit.models.compiled import inner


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
