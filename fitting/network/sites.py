"""A river that a network model runs on: its reaches with their names, and where to draw them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from riverfit.data_schemas.log import DataLog
from riverfit.errors import InputError, require_known
from riverfit.models.compiled import Floats
from riverfit.models.core.network import OUTLET, summed_above, summed_below, upstream_first
from riverfit.models.networks.river import River, river
from riverfit.models.parameters import listed_in

_MOST_DRAWN, _MOST_POINTS = 4000, 8


@dataclass(frozen=True)
class Site:
    title: str
    river: River
    names: list[str]
    courses: Sequence[Floats] | None = None
    """(points, 2) along each reach, where its place is known."""
    lines: Any = None
    """A map's own geometry, on which stations can be placed."""

    def passing(self, barriers: str) -> Floats:
        """Per reach, 0 if the link below it is among the `barriers`, else 1."""
        passing = np.ones(len(self.names))
        for name in [barriers] if barriers in self.names else listed_in(barriers):
            require_known(name, self.names, "barriers", "in the network", "Name the one above the barrier.")
            if self.river.network.downstream[self.names.index(name)] == OUTLET:
                raise InputError("barriers", f'"{name}" is an outlet, with no link below it', "Name one further up.")
            passing[self.names.index(name)] = 0.0
        return passing

    def table(self) -> pd.DataFrame:
        """A network table, which can be read again."""
        reaches = self.river
        columns = {"length_m": reaches.length, "local_area_m2": reaches.local_area, "area_top_m2": reaches.area_top}
        below = np.append(self.names, "")[reaches.network.downstream]
        return pd.DataFrame({"reach": self.names, "downstream": below, **columns, **reaches.given})

    def drawing(self) -> pd.DataFrame:
        """Reach, weight, x and y: a few points along each of the largest reaches. The weight is from 0 to 1."""
        courses, area = self.courses or _schematic(self.river), self.river.area_end ** (not self.river.loops)
        drawn = np.argsort(area, kind="stable")[-_MOST_DRAWN:]
        points = [_thinned(courses[reach]) for reach in drawn]
        reach, (x, y) = np.repeat(drawn, list(map(len, points))), np.vstack(points).T
        weight = area / area.max()
        return pd.DataFrame({"reach": np.array(self.names)[reach], "weight": weight[reach], "x": x, "y": y})


def _thinned(course: Floats) -> Floats:
    return course[np.unique(np.linspace(0, len(course) - 1, _MOST_POINTS).round().astype(int))]


def numbered(title: str, reaches: River, courses: Sequence[Floats] | None = None) -> Site:
    return Site(title, reaches, [str(number + 1) for number in range(len(reaches))], courses)


def read_site(path: Path, layer: str | None, log: DataLog, parameters: Sequence[str] = ()) -> Site:
    import shapely

    from riverfit.data_schemas.networks.river_files import read_river

    found = read_river(path, layer, log, parameters)
    courses = None if found.lines is None else [shapely.get_coordinates(line) for line in found.lines]
    return Site(path.name, river(found.below, found.columns), found.names, courses, found.lines)


def _schematic(reaches: River) -> list[Floats]:
    """Sources side by side, and the outlets at the foot. A ring is a circle."""
    network, count = reaches.network, len(reaches)
    if reaches.loops:
        angles = 2 * np.pi * (np.arange(count)[:, None] + [0.1, 0.5, 0.9]) / count
        return list(np.stack([np.sin(angles), -np.cos(angles)], axis=-1))
    below, level = network.downstream, summed_below(network, 1.0)
    sources = summed_above(network, ~np.isin(np.arange(count), below))
    left, used = np.zeros(count + 1), np.zeros(count + 1)
    for reach in upstream_first(network)[::-1]:
        left[reach] = left[below[reach]] + used[below[reach]]
        used[below[reach]] += sources[reach]
    x = (left[:-1] + sources / 2) / used[-1]
    ends = np.column_stack([x, level / level.max(), np.where(below == OUTLET, x, x[below]), (level - 1) / level.max()])
    return list(ends.reshape(count, 2, 2))
