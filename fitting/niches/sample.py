"""The paired measurements of one group and one driver."""

from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats, Integers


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
        rest = _within(columns, self.station)
        if seasonal and self.season is not None:
            cycle = _within(self.season, self.station)
            rest -= cycle @ np.linalg.lstsq(cycle, rest, rcond=1e-8)[0]
        return columns - columns.mean(axis=0) - rest


def _within(columns: Floats, station: Integers) -> Floats:
    counts = np.maximum(np.bincount(station), 1)
    return columns - np.column_stack([np.bincount(station, column) / counts for column in columns.T])[station]
