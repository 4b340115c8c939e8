"""`WIDTH` runs of a model side by side. A state is (cells, `WIDTH`), and the rates work on `Lanes`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from models.arrays import Count, Floats
from models.compiled import helper, inner
from models.core.coupling import Coupling
from models.lanes import Lanes, add, every, load, store, total, where_below

Rates = Callable[[Any, Floats, Floats], None]
_REFINEMENTS = 4


@helper
def advance(rates: Rates, model: Any, state: Floats, duration: float, steps: Count) -> bool:
    """In place, by equal steps of the classical Runge-Kutta method.

    If a state ends negative or not finite, it starts again with shorter steps. Returns False if none is short enough.
    """
    start, slope, trial, ahead = state.copy(), state.copy(), state.copy(), state.copy()
    for refinement in range(_REFINEMENTS):
        count, unsound = steps * 4**refinement, every(0.0)
        for _ in range(count):
            _step(rates, model, state, duration / count, slope, trial, ahead)
        for cell in range(len(state)):
            value = load(state, cell, 0)
            unsound += where_below(value, 0.0, 1.0, where_below(value, np.inf, 0.0, 1.0))
        if total(unsound) == 0.0:
            return True
        for cell in range(len(state)):
            store(state, cell, 0, load(start, cell, 0))
    return False


@inner
def _step(rates: Rates, model: Any, state: Floats, step: float, slope: Floats, trial: Floats, ahead: Floats) -> None:
    for cell in range(len(state)):
        store(trial, cell, 0, load(state, cell, 0))
        store(ahead, cell, 0, load(state, cell, 0))
    for stage in range(4):
        rates(model, trial, slope)
        weight, reach = step / (6.0 if stage % 3 == 0 else 3.0), step * (0.5 if stage < 2 else 1.0)
        for cell in range(len(state)):
            add(ahead, cell, 0, weight * load(slope, cell, 0))
            store(trial, cell, 0, load(state, cell, 0) + reach * load(slope, cell, 0))
    for cell in range(len(state)):
        store(state, cell, 0, load(ahead, cell, 0))


@inner
def gather_runs(pattern: Coupling, strength: Floats, state: Floats, reach: int, first: int) -> Lanes:
    """`gather` for the variable whose cells begin at `first`."""
    found, entry = every(0.0), pattern.start[reach]
    while entry < pattern.start[reach + 1]:
        found += strength[entry] * load(state, first + pattern.source[entry], 0)
        entry += np.uint32(1)
    return found
