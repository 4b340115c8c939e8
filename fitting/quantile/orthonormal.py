"""Modified Gram-Schmidt on a few long columns, compiled because the niches need many thousands."""

import math

import numpy as np

from riverfit.models.compiled import Floats, Integers, helper, inner


@helper
def orthonormal(design: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Rows that span the columns of `design`, and each of them as a combination of those columns.

    A column adds no row if less than `tolerance` of its length lies outside the span of the ones before it.
    """
    n, p = design.shape
    rows, combination, kept = np.empty((p, n)), np.zeros((p, p)), 0
    for column in range(p):
        row, largest = rows[kept], 1e-300
        for i in range(n):
            largest = max(largest, abs(design[i, column]))
        for i in range(n):
            row[i] = design[i, column] / largest
        combination[kept] = 0.0
        combination[kept, column] = 1 / largest
        before = dot(row, row)
        for _ in range(2):  # the second pass removes what rounding left of the first
            for earlier in range(kept):
                along = dot(rows[earlier], row)
                subtract(row, along, rows[earlier])
                subtract(combination[kept], along, combination[earlier])
        if dot(row, row) > tolerance**2 * before:
            length = math.sqrt(dot(row, row))
            _divide(row, length)
            _divide(combination[kept], length)
            kept += 1
    return rows[:kept], combination[:kept]


@helper
def spanning_points(rows: Floats) -> Integers:
    """As many observations as there are rows, each as far as can be from the span of those before it (pivoted QR)."""
    rest, chosen, lengths = rows.copy(), np.zeros(len(rows), np.int64), np.empty(rows.shape[1])
    for number in range(len(rows)):
        _products(rest, -1, lengths)
        chosen[number] = lengths.argmax()
        _products(rest, chosen[number], lengths)
        for row in range(len(rest)):
            subtract(rest[row], rest[row, chosen[number]] / lengths[chosen[number]], lengths)
    return chosen


@inner
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@inner
def subtract(values: Floats, factor: float, other: Floats) -> None:
    """In place: `values` -= `factor` x `other`, which may be longer."""
    for i in range(len(values)):
        values[i] -= factor * other[i]


@inner
def _divide(values: Floats, divisor: float) -> None:
    for i in range(len(values)):
        values[i] /= divisor


@inner
def _products(rows: Floats, point: int, out: Floats) -> None:
    """Of each observation with that at `point`, or with itself if that is -1."""
    out[:] = 0.0
    for row in range(len(rows)):
        for i in range(len(out)):
            out[i] += rows[row, i] * rows[row, point if point >= 0 else i]
