"""Shapley values by antithetic sampling of permutations."""

from collections.abc import Callable

import numpy as np

from riverfit.models.compiled import Flags, Floats, Integers


def marginal_contributions(value: Callable[[Flags], Floats], order: Integers) -> Floats:
    """(players, ...): what each adds to the `value` when they join in `order`, and in its reverse, on average.

    Over random orders that is the Shapley value. For every order they add up to the value of all less that of none.
    """
    rank, count = np.argsort(order), len(order)
    none, everyone = value(rank < 0), value(rank < count)
    added = np.zeros((count, *none.shape))
    for turn in (rank, count - 1 - rank):
        before = none
        for joined in range(count):
            after = value(turn <= joined) if joined + 1 < count else everyone
            added[turn == joined] += (after - before) / 2
            before = after
    return added
