"""Runs of the consumer-resource model on a tree of 31. Each peer gets the loosest tolerance that is as exact as we."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numba
import numbalsoda
import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.speed.timing import Row, least_seconds
from riverfit.models.compiled import Floats
from riverfit.models.consumer_resource.dynamics import PROCESSES, Patches, course
from riverfit.models.core.transport import diffusion_routes, unit_exchange
from riverfit.models.lanes import WIDTH
from riverfit.models.networks.river import river
from riverfit.models.networks.shapes import binary_tree

_PATCHES, _DISPERSAL = 31, 0.01
_COMPARED, _TIMED = 30, 500
"""Units of time. Over more than the first, chaos would part any two solvers."""
_Solver = Callable[[Floats, Floats, float], Floats]


def compare() -> Iterator[Row]:
    paths = diffusion_routes(_PATCHES, *river(binary_tree(_PATCHES)).links())
    ones = np.ones(_PATCHES)
    exchange = _DISPERSAL * unit_exchange(paths, ones).sum(axis=0)
    model = Patches(paths.pattern, exchange, 5 * ones, 0.3 * ones, ones, np.ones(len(PROCESSES)))
    starts = np.random.default_rng(0).uniform(0.2, 1.8, (2 * _PATCHES, WIDTH))

    def ours(duration: int) -> Floats:
        return course(model, starts.copy(), duration)

    def theirs(solve: _Solver, duration: int, tolerance: float) -> Floats:
        return np.stack([solve(start.copy(), np.arange(duration + 1.0), tolerance)[1:] for start in starts.T], axis=-1)

    exact = theirs(partial(_by_scipy, "DOP853"), _COMPARED, 1e-12)

    def error(states: Floats) -> float:
        return float(np.sqrt(np.mean((states - exact) ** 2)))

    peers: dict[str, tuple[_Solver, float]] = {
        "numbalsoda, LSODA": (partial(_compiled, numbalsoda.lsoda), 5),
        "numbalsoda, DOP853": (partial(_compiled, numbalsoda.dop853), 5),
        **{f"scipy, {name}": (partial(_by_scipy, name), 200) for name in ("LSODA", "DOP853")},
    }
    own = error(ours(_COMPARED))
    for name, (solve, target) in peers.items():
        tolerance = 1e-3
        while (other := error(theirs(solve, _COMPARED, tolerance))) > own:
            tolerance /= 1.5
        taken = least_seconds(partial(ours, _TIMED), partial(theirs, solve, _TIMED, tolerance))
        checked = f"RMS error {own:.1e} against {other:.1e}"
        yield Row("Consumer-resource, 31 patches", name, taken[0], taken[1], target, checked)


@numba.cfunc(numbalsoda.lsoda_sig, error_model="numpy", fastmath=True)
def _rates(_: float, state: Any, out: Any, __: Any) -> None:
    for patch in range(_PATCHES):
        food, eaters = state[patch], state[_PATCHES + patch]
        eaten = food * eaters / (1 + food)
        out[patch], out[_PATCHES + patch] = food * (1 - 0.3 * food) - eaten, 5 * eaten - eaters
    for first in (0, _PATCHES):
        for patch in range(1, _PATCHES):
            moving = _DISPERSAL * (state[first + patch] - state[first + (patch - 1) // 2])
            out[first + patch] -= moving
            out[first + (patch - 1) // 2] += moving


def _compiled(method: Callable[..., Any], start: Floats, times: Floats, tolerance: float) -> Floats:
    states, succeeded = method(_rates.address, start, times, rtol=tolerance, atol=tolerance / 1000, mxstep=10**7)
    if not succeeded:
        raise SystemExit("numbalsoda failed")
    return states


def _by_scipy(method: str, start: Floats, times: Floats, tolerance: float) -> Floats:
    linked = 1.0 * (np.arange(_PATCHES)[:, None] == binary_tree(_PATCHES))
    moving = _DISPERSAL * (linked + linked.T - np.diag((linked + linked.T).sum(axis=0)))

    def rates(_: float, state: Floats) -> Floats:
        food, eaters = state[:_PATCHES], state[_PATCHES:]
        eaten = food * eaters / (1 + food)
        return np.concatenate([food * (1 - 0.3 * food) - eaten + moving @ food, 5 * eaten - eaters + moving @ eaters])

    return solve_ivp(rates, times[[0, -1]], start, method, times, rtol=tolerance, atol=tolerance / 1000).y.T
