"""The cells of a model: the pairs of group and station that it follows, in order of group."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.summaries import ratio
from riverfit.models.compiled import Flags, Floats, Integers

WHOLE_RIVER = ""


@dataclass(frozen=True)
class Cells:
    present: Flags
    """(groups, stations)"""

    def __len__(self) -> int:
        return len(self.group)

    @cached_property
    def group(self) -> Integers:
        return np.nonzero(self.present)[0].copy()

    @cached_property
    def station(self) -> Integers:
        return np.nonzero(self.present)[1].copy()

    def select(self, values: np.ndarray) -> np.ndarray:
        """(..., groups, stations) to (..., cells)."""
        return np.ascontiguousarray(values[..., self.group, self.station])

    def grid(self, values: Floats) -> Floats:
        """(..., cells) to (..., groups, stations), with NaN where a group is not modelled."""
        grid = np.full((*values.shape[:-1], *self.present.shape), np.nan)
        grid[..., self.group, self.station] = values
        return grid

    def labels(self, panel: Panel) -> pd.DataFrame:
        """The `group` and `station` of each cell."""
        groups = [panel.groups[group].name for group in self.group]
        return pd.DataFrame({"group": groups, "station": [panel.stations[station] for station in self.station]})

    def places(self, panel: Panel) -> pd.DataFrame:
        """The rows of a table of results: each group in the whole river, which has no station; then the cells."""
        rivers = pd.DataFrame({"group": [group.name for group in panel.groups], "station": WHOLE_RIVER})
        return pd.concat([rivers, self.labels(panel)], ignore_index=True)

    def with_totals(self, values: Floats) -> Floats:
        """(..., cells) to (..., `places`), by summing over each group's stations."""
        first = np.unique(self.group, return_index=True)[1]
        return np.concatenate([np.add.reduceat(values, first, axis=-1), values], axis=-1)

    def with_means(self, values: Floats) -> Floats:
        """As `with_totals`, by averaging over the stations that have a value."""
        known = np.isfinite(values)
        return ratio(self.with_totals(np.where(known, values, 0.0)), self.with_totals(known.astype(float)))
