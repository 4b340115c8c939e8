"""An adaptive integrator for any model whose states are amounts that cannot be negative."""

from collections.abc import Callable
from typing import Any

from riverfit.models.arrays import Floats
from riverfit.models.compiled import inner

WORK_ROWS = 5
_MOST_STEPS = 1_000_000
_NEGLIGIBLE = 1e-12


@inner
def integrate(
    rates: Callable[[Any, Floats, Floats], None],
    model: Any,
    state: Floats,
    duration: float,
    tolerance: float,
    work: Floats,
) -> bool:
    """Advance `state` in place by Runge-Kutta 3(2) (Bogacki and Shampine, doi:10.1016/0893-9659(89)90079-7).

    `rates(model, state, out)` is an `inner` function. `work` is (`WORK_ROWS`, cells). A step that would make a state
    negative is tried again at half its length. Returns False if the rates are not finite or too stiff to follow.
    """
    first, second, third, last, trial = work[0], work[1], work[2], work[3], work[4]
    rates(model, state, first)
    remaining, step = duration, duration
    for _ in range(_MOST_STEPS):
        if remaining <= 0.0:
            return True
        step = min(step, remaining)
        for i in range(len(state)):
            trial[i] = max(state[i] + 0.5 * step * first[i], 0.0)
        rates(model, trial, second)
        for i in range(len(state)):
            trial[i] = max(state[i] + 0.75 * step * second[i], 0.0)
        rates(model, trial, third)
        valid = True
        for i in range(len(state)):
            trial[i] = state[i] + step * (2.0 * first[i] + 3.0 * second[i] + 4.0 * third[i]) / 9.0
            valid &= trial[i] >= 0.0
        error = 0.0
        if valid:
            rates(model, trial, last)
            for i in range(len(state)):
                gap = step * (-5.0 * first[i] + 6.0 * second[i] + 8.0 * third[i] - 9.0 * last[i]) / 72.0
                scaled = abs(gap) / (tolerance * (_NEGLIGIBLE + max(state[i], trial[i])))
                valid &= scaled < 1e300
                error = max(error, scaled)
        if not valid:
            step *= 0.5
            continue
        if error <= 1.0:
            remaining -= step
            for i in range(len(state)):
                state[i], first[i] = trial[i], last[i]
        step *= min(5.0, max(0.2, 0.9 * (error + 1e-30) ** (-1.0 / 3.0)))
    return False
