"""An adaptive Rosenbrock method for stiff models: ROS2 (Verwer et al. 1999, doi:10.1137/S1064827597326651).

It is of second order whatever matrix stands in for the Jacobian. Ours has a dense block per reach, of the variables
that are present there, and the current. Movement upstream is left out, so blocks are solved in turn from the sources.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from riverfit.models.compiled import Floats, Integers, inner
from riverfit.models.core.current import Current, add_outflow
from riverfit.models.lanes import WIDTH, load, store

_GAMMA = 1.0 - math.sqrt(0.5)
_MAX_STEPS = 5000
_MAX_REUSES, _MIN_STEP_GROWTH = 10, 2.0
"""Factorising is most of the cost, so a step that could not be doubled is repeated with the same factors."""
_MIN_RATIO = 0.01
"""Of a state to its value a step before, so that none becomes negative, or zero by overshooting."""


class Stepper(NamedTuple):
    relative: float
    absolute: float
    """The tolerances. A variable below the absolute one is left out of its block."""
    blocks: Floats
    members: Integers
    counts: Integers
    diagonal: Floats
    stages: Floats
    square: Floats


def stepper(state: Floats, relative: float, absolute: float) -> Stepper:
    reaches, variables = shape = state.shape
    padded = -(-variables // WIDTH) * WIDTH
    indices = np.zeros(shape, np.uint32), np.zeros(reaches, np.int64)
    scratch = np.empty(shape), np.empty((3, *shape)), np.empty((variables + 1, variables))
    return Stepper(relative, absolute, np.empty((*shape, padded)), *indices, *scratch)


@inner
def integrate_stiff(
    rates: Callable[[Any, Floats, Floats], None],
    jacobian: Callable[[Any, Floats, int, Floats], None],
    model: Any,
    water: Current,
    state: Floats,
    duration: float,
    step: float,
    work: Stepper,
) -> float:
    """Advance `state`, which is (reaches, variables), in place. Returns the next step to try, or NaN on failure.

    `jacobian(model, state, reach, out)` gives the derivatives within a reach, without the current. For a variable
    that is zero, the diagonal will do. `out` has a spare last row.
    """
    first, second, trial = work.stages[0], work.stages[1], work.stages[2]
    remaining, uses, h = duration, 0, 0.0
    for _ in range(_MAX_STEPS):
        uses = uses + 1 if uses < _MAX_REUSES and h <= step < _MIN_STEP_GROWTH * h else 1
        h = remaining / math.ceil(remaining / step) if uses == 1 else min(h, remaining)
        for reach in range(len(state) if uses == 1 else 0):
            jacobian(model, state, reach, work.square)
            _factorise(water, state, reach, _GAMMA * h, work)
        for stage in range(2):
            slope = work.stages[stage]
            for reach in range(len(state)):
                for v in range(state.shape[1]):
                    trial[reach, v] = state[reach, v] + (h * first[reach, v] if stage else 0.0)
            rates(model, trial, slope)
            for reach in range(len(state) if stage else 0):
                for v in range(state.shape[1]):
                    second[reach, v] -= 2.0 * first[reach, v]
            for reach in water.order:
                _solve(reach, slope[reach], work)
                add_outflow(water, reach, slope, _GAMMA * h, slope)
        error = _error(state, h, work)
        step = h * min(5.0, max(0.2, 0.9 / math.sqrt(error + 1e-30)))
        if error <= 1.0:
            for reach in range(len(state)):
                for v in range(state.shape[1]):
                    state[reach, v] = trial[reach, v]
            remaining -= h
            if remaining <= 1e-12 * duration:
                return step
        if step < 1e-17 * duration:
            break
    return np.nan


@inner
def _error(state: Floats, h: float, work: Stepper) -> float:
    """The worst reach's root mean square, in tolerances. It leaves the step's result in the third stage."""
    first, second, result, worst = work.stages[0], work.stages[1], work.stages[2], 0.0
    for reach in range(len(state)):
        squares = 0.0
        for v in range(state.shape[1]):
            old = state[reach, v]
            result[reach, v] = max(old + h * (1.5 * first[reach, v] + 0.5 * second[reach, v]), _MIN_RATIO * old)
            scale = work.absolute + work.relative * max(old, result[reach, v])
            squares += (0.5 * h * (first[reach, v] + second[reach, v]) / scale) ** 2
        worst = max(worst, squares / max(work.counts[reach], 1)) if squares < 1e300 else 1e300
    return math.sqrt(worst)


@inner
def _factorise(water: Current, state: Floats, reach: int, scale: float, work: Stepper) -> None:
    """LU factors of I - `scale` J, with the inverses of the pivots on the diagonal."""
    block, members, count = work.blocks[reach], work.members[reach], 0
    for v in range(state.shape[1]):
        work.square[v, v] -= water.speed[v] * water.flushing[reach]
        present = state[reach, v] > work.absolute
        work.diagonal[reach, v] = 1.0 if present else 1.0 / (1.0 - scale * min(work.square[v, v], 0.0))
        members[count] = v
        count += present
    work.counts[reach], blocks = count, (count + WIDTH - 1) // WIDTH
    for i in range(count):
        store(block, i, blocks - 1, 0.0)
        row, slopes = block[i], work.square[members[i]]
        for j in range(count):
            row[j] = -scale * slopes[members[j]]
        row[i] += 1.0
        for b in range(i // WIDTH):  # four earlier rows in one pass
            k = b * WIDTH
            p = row[k] * block[k, k]
            q = (row[k + 1] - p * block[k, k + 1]) * block[k + 1, k + 1]
            r = (row[k + 2] - p * block[k, k + 2] - q * block[k + 1, k + 2]) * block[k + 2, k + 2]
            s = row[k + 3] - p * block[k, k + 3] - q * block[k + 1, k + 3] - r * block[k + 2, k + 3]
            s *= block[k + 3, k + 3]
            row[k], row[k + 1], row[k + 2], row[k + 3] = p, q, r, s
            for c in range(b + 1, blocks if abs(p) + abs(q) + abs(r) + abs(s) > 0.0 else 0):
                upper = p * load(block, k, c) + q * load(block, k + 1, c)
                store(block, i, c, load(block, i, c) - upper - (r * load(block, k + 2, c) + s * load(block, k + 3, c)))
        for k in range(i // WIDTH * WIDTH, i):
            row[k] *= block[k, k]
            for j in range(k + 1, k // WIDTH * WIDTH + WIDTH):
                row[j] -= row[k] * block[k, j]
            for c in range(k // WIDTH + 1, blocks):
                store(block, i, c, load(block, i, c) - row[k] * load(block, k, c))
        row[i] = 1.0 / row[i]


@inner
def _solve(reach: int, values: Floats, work: Stepper) -> None:
    """Forward and back substitution with a reach's factors, in place."""
    block, members, count, x = work.blocks[reach], work.members[reach], work.counts[reach], work.square[-1]
    for i in range(count):
        rest, row = values[members[i]], block[i]
        for j in range(i):
            rest -= row[j] * x[j]
        x[i] = rest
    for i in range(count - 1, -1, -1):
        rest, row, later = x[i], block[i, i + 1 :], x[i + 1 :]
        for j in range(count - i - 1):
            rest -= row[j] * later[j]
        x[i] = values[members[i]] = rest * block[i, i]
    for v in range(len(values)):
        values[v] *= work.diagonal[reach, v]
