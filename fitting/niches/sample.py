"""The paired measurements of one group and one driver, and their fixed effects of station and season."""

from dataclasses import dataclass, replace

import numpy as np

from riverfit.fitting.quantile.orthonormal import dot, orthonormal, subtract
from riverfit.models.arrays import Floats, Integers
from riverfit.models.compiled import helper, kernel

_DEPENDENT = 1e-8


@dataclass(frozen=True)
class Sample:
    x: Floats
    y: Floats
    block: Integers
    """The block of time in which each was measured."""
    station: Integers | None = None
    """If given, only differences within a station count."""
    season: Floats | None = None
    """(measurements, harmonics). If given, forms are also tried with the yearly cycle allowed for."""

    def repeated(self, counts: Integers) -> "Sample":
        """Each measurement as often as its block of time is counted."""
        rows = np.repeat(np.arange(len(self.x)), counts[self.block])
        return replace(self, **{name: values[rows] for name, values in vars(self).items() if values is not None})

    def explained(self, columns: Floats, seasonal: bool) -> Floats:
        """The part of each column, about its mean, that the station and the season explain by least squares."""
        if self.station is None:
            return np.zeros(columns.shape)
        cycle = self.season if seasonal and self.season is not None else np.zeros((len(columns), 0))
        return _explained(columns.copy(), self.station.copy(), cycle.copy())  # contiguous, so compiled only once


@kernel
def _explained(columns: Floats, station: Integers, cycle: Floats) -> Floats:
    rest, explained = _within(columns, station), np.empty(columns.shape)
    directions, _ = orthonormal(_within(cycle, station).T, _DEPENDENT)
    for column in range(len(rest)):
        for direction in directions:
            subtract(rest[column], dot(direction, rest[column]), direction)
        mean = columns[:, column].sum() / len(columns)
        for i in range(len(columns)):
            explained[i, column] = columns[i, column] - mean - rest[column, i]
    return explained


@helper
def _within(columns: Floats, station: Integers) -> Floats:
    """The within transformation: each column as a row, less its stations' means. What only rounding leaves is zero."""
    rows, sums = np.empty(columns.shape[::-1]), np.zeros((station.max() + 1, columns.shape[1] + 1))
    for i in range(len(columns)):
        sums[station[i], -1] += 1.0
        for column in range(len(rows)):
            sums[station[i], column] += columns[i, column]
    for column in range(len(rows)):
        for i in range(len(columns)):
            rows[column, i] = columns[i, column] - sums[station[i], column] / sums[station[i], -1]
        if dot(rows[column], rows[column]) < _DEPENDENT**2 * len(columns):
            rows[column] = 0.0
    return rows
