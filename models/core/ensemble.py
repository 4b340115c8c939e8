"""An explicit Runge-Kutta integrator (DOP853 with a fixed step) for `WIDTH` runs of a model side by side.

A state is (cells, `WIDTH`), and the rates work on `Lanes`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import DOP853

from riverfit.models.compiled import Count, Floats, Integers, helper, inner
from riverfit.models.core.coupling import Coupling
from riverfit.models.lanes import WIDTH, Lanes, every, load, store, total, where_below

Rates = Callable[[Any, Floats, Floats], None]
_REFINEMENTS = 4


def _in_passes(table: Floats) -> tuple[Integers, Integers, Floats]:
    """A Butcher tableau's non-zero entries, four to a pass: each row's first pass, their columns and their values."""
    columns = [np.pad(np.flatnonzero(row), (0, int(-np.count_nonzero(row) % 4)), constant_values=-1) for row in table]
    values = np.concatenate([np.append(row, 0.0)[used] for row, used in zip(table, columns, strict=True)])
    first = np.cumsum([0, *(len(used) // 4 for used in columns)])
    return first, np.concatenate(columns).clip(0).reshape(-1, 4), values.reshape(-1, 4)


_STAGES = len(DOP853.B)
_FIRST_PASS, _EARLIER, _WEIGHTS = _in_passes(np.vstack([DOP853.A[1:], DOP853.B]))


@helper
def integrate_lanes(rates: Rates, model: Any, state: Floats, duration: float, steps: Count) -> bool:
    """In place, by equal steps of Dormand and Prince's method of order 8.

    If a state ends negative or not finite, it starts again with shorter steps. Returns False if none is short enough.
    """
    start, slopes, trial = state.copy(), np.empty((_STAGES, len(state), WIDTH)), state.copy()
    for refinement in range(_REFINEMENTS):
        count, invalid = steps * 4**refinement, every(0.0)
        for _ in range(count):
            _step(rates, model, state, duration / count, slopes, trial)
        for cell in range(len(state)):
            value = load(state, cell, 0)
            invalid += where_below(value, 0.0, 1.0, where_below(value, np.inf, 0.0, 1.0))
        if total(invalid) == 0.0:
            return True
        for cell in range(len(state)):
            store(state, cell, 0, load(start, cell, 0))
    return False


@helper
def integrate_scaled(rates: Rates, model: Any, state: Floats, scale: Floats, duration: float, steps: Count) -> bool:
    """`integrate_lanes` for a state in other units: each cell times its `scale` is in the model's."""
    for cell in range(len(state)):
        store(state, cell, 0, load(state, cell, 0) * scale[cell])
    sound = integrate_lanes(rates, model, state, duration, steps)
    for cell in range(len(state)):
        store(state, cell, 0, load(state, cell, 0) / scale[cell])
    return sound


@inner
def _step(rates: Rates, model: Any, state: Floats, step: float, slopes: Floats, trial: Floats) -> None:
    for stage in range(_STAGES):
        rates(model, trial if stage else state, slopes[stage])
        source, target = state, trial if stage + 1 < _STAGES else state
        for turn in range(_FIRST_PASS[stage], _FIRST_PASS[stage + 1]):
            earlier, weights = _EARLIER[turn], _WEIGHTS[turn]
            a, b, c, d = step * weights[0], step * weights[1], step * weights[2], step * weights[3]
            p, q, r, s = slopes[earlier[0]], slopes[earlier[1]], slopes[earlier[2]], slopes[earlier[3]]
            for cell in range(len(state)):
                moved = load(source, cell, 0) + a * load(p, cell, 0) + b * load(q, cell, 0)
                store(target, cell, 0, moved + c * load(r, cell, 0) + d * load(s, cell, 0))
            source = target


@inner
def gather_runs(pattern: Coupling, strength: Floats, state: Floats, reach: int, second: int) -> tuple[Lanes, Lanes]:
    """`gather` for the first variable, and for that whose cells begin at `second`."""
    one, other, entry = every(0.0), every(0.0), pattern.start[reach]
    while entry < pattern.start[reach + 1]:
        one += strength[entry] * load(state, pattern.source[entry], 0)
        other += strength[entry] * load(state, second + pattern.source[entry], 0)
        entry += np.uint32(1)
    return one, other
