"""Weighted quantile regression by the simplex method, with the long steps of Barrodale and Roberts.

A solution passes through as many observations as it has coefficients: its basis. A pivot swaps one of them for the
observation that a line search reaches. Neighbouring quantiles differ by few pivots, and only observations near the
plane can change side, so the pivots run on those alone (after Portnoy and Koenker, doi:10.1214/ss/1030037960). One
pass over all observations then proves the result, or widens the band.

`x` is (coefficients, observations) with orthonormal rows. `y` must be free of ties: see `regression`.
"""

import math

import numpy as np

from riverfit.fitting.quantile.orthonormal import dot, subtract
from riverfit.models.compiled import Floats, Integers, helper, inner

_OPTIMAL, _UNBOUNDED, _STALLED = 0, 1, 2


@helper
def optimal_bases(x: Floats, y: Floats, weight: Floats, quantiles: Floats, start: Integers) -> Integers:
    """The optimal basis at each quantile, in the order given, beginning the search from the basis `start`."""
    p, n = x.shape
    basis, bases = start.copy(), np.empty((len(quantiles), p), dtype=np.int64)
    residual, closeness, inverse_length = np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        inverse_length[i] = 1.0 / math.sqrt(1e-300 + dot(x[:, i], x[:, i]))
    inverse, square = np.empty((p, p)), np.empty((p, p))
    near, members = np.empty((p + 7, n)), np.empty(n, dtype=np.int64)
    local_basis, vectors = np.empty(p, dtype=np.int64), np.empty((3, p))
    _residuals(x, y, basis, inverse, square, vectors[0], residual)
    for q in range(len(quantiles)):
        gap = abs(quantiles[q] - quantiles[q - 1]) if q else 1.0
        wanted = int(4.0 * gap * n + 3.0 * math.sqrt(n * p)) + 8
        while True:
            for i in range(n):
                closeness[i] = abs(residual[i]) * inverse_length[i]
            limit = _band(closeness, wanted, near[0]) if 2 * wanted < n else np.inf
            count = 0
            for i in range(n):
                members[count] = i
                count += closeness[i] <= limit
            _load(x, weight, residual, members[:count], basis, quantiles[q], near, local_basis, vectors[0])
            outcome = _pivot(near, count, local_basis, quantiles[q], inverse, square, vectors)
            if outcome == _OPTIMAL:
                for k in range(p):
                    basis[k] = members[local_basis[k]]
                moved = near[p + 3]
                _residuals(x, y, basis, inverse, square, vectors[1], moved)
                crossed = 0
                for i in range(n):
                    crossed += (closeness[i] > limit) & (weight[i] > 0.0) & ((moved[i] < 0.0) != (residual[i] < 0.0))
                    residual[i] = moved[i]
                if crossed == 0:
                    break
            elif limit == np.inf:
                raise ArithmeticError("quantile regression did not converge: the columns are nearly dependent")
            wanted *= 2
        for k in range(p):
            bases[q, k] = basis[k]
    return bases


@inner
def _invert(x: Floats, basis: Integers, inverse: Floats, square: Floats) -> None:
    """Gauss-Jordan elimination of the basis rows, with partial pivoting."""
    p = len(basis)
    for row in range(p):
        for k in range(p):
            square[row, k] = x[k, basis[row]]
            inverse[row, k] = 1.0 if row == k else 0.0
    for column in range(p):
        best = column
        for row in range(column + 1, p):
            if abs(square[row, column]) > abs(square[best, column]):
                best = row
        scale = 1.0 / square[best, column]
        for k in range(p):
            top, right = square[best, k], inverse[best, k]
            square[best, k], inverse[best, k] = square[column, k], inverse[column, k]
            square[column, k], inverse[column, k] = top * scale, right * scale
        for row in range(p):
            factor = square[row, column] if row != column else 0.0
            subtract(square[row], factor, square[column])
            subtract(inverse[row], factor, inverse[column])


@inner
def plane_through(x: Floats, y: Floats, basis: Integers, inverse: Floats, square: Floats, coefficients: Floats) -> None:
    """Set the `coefficients` of the plane through the basis. `inverse` and `square` are scratch space."""
    _invert(x, basis, inverse, square)
    for k in range(len(basis)):
        coefficients[k] = 0.0
        for row in range(len(basis)):
            coefficients[k] += inverse[k, row] * y[basis[row]]


@inner
def _residuals(
    x: Floats, y: Floats, basis: Integers, inverse: Floats, square: Floats, coefficients: Floats, out: Floats
) -> None:
    plane_through(x, y, basis, inverse, square, coefficients)
    for i in range(len(y)):
        out[i] = y[i]
    for k in range(len(basis)):
        subtract(out, coefficients[k], x[k])
    for row in basis:
        out[row] = 0.0


@inner
def _band(closeness: Floats, wanted: int, scratch: Floats) -> float:
    """A limit that about `wanted` observations lie within, judged from an evenly spaced sample."""
    stride = max(1, wanted // 24)
    count = len(closeness) // stride
    keep = min(count, wanted // stride)
    scratch[:keep] = np.inf
    for sample in range(count):
        value, rank = closeness[sample * stride], keep - 1
        if value < scratch[rank]:
            while rank > 0 and scratch[rank - 1] > value:
                scratch[rank] = scratch[rank - 1]
                rank -= 1
            scratch[rank] = value
    return scratch[keep - 1]


@inner
def _negative_gradient(x: Floats, weight: Floats, residual: Floats, quantile: float, descent: Floats) -> None:
    """Minus the gradient of the loss, counting every residual of zero as positive."""
    for k in range(len(descent)):
        total, column = 0.0, x[k]
        for i in range(len(residual)):
            total += weight[i] * (quantile - (residual[i] < 0.0)) * column[i]
        descent[k] = total


@inner
def _load(
    x: Floats,
    weight: Floats,
    residual: Floats,
    members: Integers,
    basis: Integers,
    quantile: float,
    near: Floats,
    local_basis: Integers,
    descent: Floats,
) -> None:
    """Copy the band into `near`: x, then residual, weight and side (+1, -1, or 0 in the basis). Set the `descent`."""
    p = len(basis)
    _negative_gradient(x, weight, residual, quantile, descent)
    for j, i in enumerate(members):
        near[p, j], near[p + 1, j], near[p + 2, j] = residual[i], weight[i], -1.0 if residual[i] < 0.0 else 1.0
        for k in range(p):
            near[k, j] = x[k, i]
            if basis[k] == i:
                local_basis[k], near[p + 2, j] = j, 0.0
    for i in basis:
        subtract(descent, weight[i] * quantile, x[:, i])


@inner
def _pivot(
    near: Floats, count: int, basis: Integers, quantile: float, inverse: Floats, square: Floats, vectors: Floats
) -> int:
    """Pivot within the band until no edge leads downhill."""
    p = len(basis)
    descent, residual, weight, side, speed = vectors[0], near[p], near[p + 1], near[p + 2], near[p + 3, :count]
    distance, gain, which = near[p + 4], near[p + 5], near[p + 6]
    for _ in range(1000 + 50 * count):
        _invert(near, basis, inverse, square)
        leaving, sign, slope = _steepest_edge(descent, inverse, weight, basis, quantile)
        if leaving < 0:
            return _OPTIMAL
        speed[:] = 0.0
        for k in range(p):
            subtract(speed, -sign * inverse[k, leaving], near[k])
        ahead = 0
        for j in range(count):
            distance[ahead], gain[ahead], which[ahead] = residual[j] / speed[j], weight[j] * abs(speed[j]), j
            ahead += side[j] * speed[j] > 1e-9
        stop = _line_search(distance, gain, which, ahead, -slope)
        if stop < 0:
            return _UNBOUNDED
        length, entering, left = max(distance[stop], 0.0), int(which[stop]), basis[leaving]
        subtract(residual[:count], length, speed)
        for passed in range(stop):
            j = int(which[passed])
            _change_side(near, p, j, -side[j], quantile, descent)
        _change_side(near, p, entering, 0.0, quantile, descent)
        _change_side(near, p, left, -sign, quantile, descent)
        basis[leaving], residual[entering] = entering, 0.0
    return _STALLED


@inner
def _steepest_edge(
    descent: Floats, inverse: Floats, weight: Floats, basis: Integers, quantile: float
) -> tuple[int, float, float]:
    """Which basis row to release (-1 at the optimum), to which side the plane moves, and the slope of the loss."""
    leaving, sign, steepest = -1, 0.0, 0.0
    for row in range(len(basis)):
        dual, size = 0.0, 1.0
        for k in range(len(basis)):
            dual += descent[k] * inverse[k, row]
            size += abs(inverse[k, row])
        rising, falling = weight[basis[row]] * (1.0 - quantile) - dual, weight[basis[row]] * quantile + dual
        slope = min(rising, falling)
        if slope < steepest and slope < -1e-11 * size:
            leaving, sign, steepest = row, 1.0 if rising < falling else -1.0, slope
    return leaving, sign, steepest


@inner
def _line_search(distance: Floats, gain: Floats, which: Floats, count: int, needed: float) -> int:
    """Weighted quickselect: put the crossings that are passed first, and return the place of the one that ends it."""
    low, high = 0, count
    needed *= 1.0 - 1e-12
    while low < high:
        _swap(distance, gain, which, (low + high) // 2, high - 1)
        middle, split, total = distance[high - 1], low, 0.0
        for j in range(low, high - 1):
            nearer = distance[j] < middle
            total += gain[j] * nearer
            _swap(distance, gain, which, j, split)
            split += nearer
        _swap(distance, gain, which, split, high - 1)
        if total >= needed:
            high = split
            needed = min(needed, total * (1.0 - 1e-12))
        elif total + gain[split] >= needed:
            return split
        else:
            low, needed = split + 1, needed - total - gain[split]
    return -1


@inner
def _swap(distance: Floats, gain: Floats, which: Floats, a: int, b: int) -> None:
    distance[a], distance[b] = distance[b], distance[a]
    gain[a], gain[b] = gain[b], gain[a]
    which[a], which[b] = which[b], which[a]


@inner
def _change_side(near: Floats, p: int, j: int, side: float, quantile: float, descent: Floats) -> None:
    """Put observation j of the band on this `side` of the plane, and keep the `descent` up to date."""
    before = near[p + 2, j]
    change = (quantile * abs(side) - (side < 0.0)) - (quantile * abs(before) - (before < 0.0))
    subtract(descent, -near[p + 1, j] * change, near[:, j])
    near[p + 2, j] = side
