"""The scale on which a driver enters its niches: its rank, or in the published structure its value."""

from dataclasses import dataclass

import numpy as np

from riverfit.models.compiled import Floats

GRID_POINTS = 51


@dataclass(frozen=True)
class Axis:
    values: Floats
    """The distinct measured values, ascending, stations pooled."""
    ranks: Floats | None
    """Their mid-ranks between 0 and 1, or None where the value itself is used."""

    def position(self, values: Floats) -> Floats:
        """A value beyond those measured has the rank of the nearest."""
        return values if self.ranks is None else np.interp(values, self.values, self.ranks)

    def value(self, positions: Floats) -> Floats:
        return positions if self.ranks is None else np.interp(positions, self.ranks, self.values)

    def grid(self) -> Floats:
        """Equally spaced positions, common to all groups. Ranks stop at the 1st and 99th percentile."""
        ends = self.values[[0, -1]] if self.ranks is None else np.clip(self.ranks[[0, -1]], 0.01, 0.99)
        return np.linspace(ends[0], ends[1], GRID_POINTS)


def axis(measured: Floats, by_rank: bool) -> Axis:
    """NaN is passed over."""
    finite = measured[np.isfinite(measured)]
    values, counts = np.unique(finite if len(finite) else np.zeros(1), return_counts=True)
    return Axis(values, (np.cumsum(counts) - counts / 2) / counts.sum() if by_rank else None)
