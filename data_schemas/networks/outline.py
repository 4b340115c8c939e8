"""The river around the stations, clipped and simplified (Douglas-Peucker) to what a page can show."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.sparse.csgraph import breadth_first_order

from riverfit.data_schemas.networks.reaches import OUTLET, Reaches, adjacency
from riverfit.data_schemas.stations.river_map import map_table

_MOST_LINES, _MOST_POINTS = 1200, 12_000
_MARGIN = 0.15


def outline(reaches: Reaches, points: gpd.GeoSeries) -> pd.DataFrame:
    """As `map_table`, with the lines that have most others draining into them."""
    west, south, east, north = points.total_bounds
    whole = shapely.total_bounds(reaches.lines)
    margin = _MARGIN * (max(east - west, north - south) or max(whole[2:] - whole[:2]))
    lines = shapely.clip_by_rect(reaches.lines, west - margin, south - margin, east + margin, north + margin)
    seen = np.flatnonzero(~shapely.is_empty(lines))
    kept = seen[np.argsort(-_lines_above(reaches.below)[seen], kind="stable")[:_MOST_LINES]]
    parts = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapely.get_parts(lines[kept]))))
    tolerance = margin / 200
    for _ in range(6):
        if shapely.get_num_coordinates(parts := shapely.simplify(parts, tolerance)).sum() <= _MOST_POINTS:
            break
        tolerance *= 2
    xy, line = shapely.get_coordinates(parts, return_index=True)
    drawn = pd.DataFrame({"station": "", "line": line + 1, "x": xy[:, 0], "y": xy[:, 1]})
    return pd.concat([map_table(points.x, points.y), drawn], ignore_index=True)


def _lines_above(below: NDArray[np.intp]) -> NDArray[np.intp]:
    """How many lines drain through each, itself included."""
    sea = len(below)
    parent = np.where(below == OUTLET, sea, below)
    tree = adjacency(parent, np.arange(sea), sea + 1)
    count = np.ones(sea + 1, dtype=np.intp)
    for line in breadth_first_order(tree, sea, return_predecessors=False)[:0:-1]:
        count[parent[line]] += count[line]
    return count[:-1]
