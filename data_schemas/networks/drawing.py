"""Which line flows into which, from where they meet and the direction in which most are drawn."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree
from shapely.ops import substring

from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.networks.reaches import OUTLET, Reaches, require_no_cycle
from riverfit.errors import counted

TOUCHING_M = 2.0
Indices = NDArray[np.intp]


def drawn_reaches(features: gpd.GeoDataFrame, file: str, log: DataLog) -> Reaches:
    """Each connected set of lines drains to one outlet, by the shortest way."""
    parts, feature = shapely.get_parts(features.geometry.to_numpy(), return_index=True)
    lines, part = _cut_at_junctions(parts)
    start, end = _nodes(lines)
    real = (start != end) | (shapely.length(lines) > 4 * TOUCHING_M)
    lines, start, end, names = lines[real], start[real], end[real], features.index.to_numpy()[feature[part[real]]]
    require_no_cycle(start, end, names, file)

    length, nodes = shapely.length(lines), max(start.max(initial=0), end.max(initial=0)) + 1
    graph = _graph(start, end, length, nodes)
    basins, basin = connected_components(graph, directed=False)
    out_of, into = np.bincount(start, minlength=nodes), np.bincount(end, minlength=nodes)
    backwards = (np.bincount(basin, out_of == 0) > np.bincount(basin, into == 0))[
        basin[start]
    ]  # sources outnumber mouths
    start, end = np.where(backwards, end, start), np.where(backwards, start, end)
    outlets, sure = _outlets(graph, basin, start, end)
    to_outlet = dijkstra(graph, directed=False, indices=outlets, min_only=True)
    turned = ~sure[basin[start]] & (to_outlet[end] > to_outlet[start])
    start, end = np.where(turned, end, start), np.where(turned, start, end)

    shortest_first = np.lexsort([length + to_outlet[end], start])
    leaving = pd.Series(shortest_first, index=start[shortest_first])
    below = pd.Series(end).map(leaving[~leaving.index.duplicated()]).fillna(OUTLET).to_numpy(np.intp)
    detail = f"{file} does not say what flows where, so that was taken from its lines, in {counted(basins, 'basin')}."
    log.warn("flow direction assumed", f"{detail} Check the table of stations.", file=file, count=len(lines))
    if turned.any():
        detail = f"{file}: {counted(turned.sum(), 'line')} led away from the outlet, and counted the other way round."
        log.warn(
            "lines turned", f"{detail} That is wrong for the mouths of a delta.", file=file, count=int(turned.sum())
        )
    return Reaches(lines, below, backwards == turned)


def _ends(lines: NDArray[np.object_]) -> NDArray[np.object_]:
    return np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])


def _cut_at_junctions(lines: NDArray[np.object_]) -> tuple[NDArray[np.object_], Indices]:
    """Lines cut where another ends on them, and the line that each piece came from."""
    ends = _ends(lines)
    which, line = shapely.STRtree(lines).query(ends, "dwithin", TOUCHING_M)
    own_ends = ends.reshape(2, -1)[:, line]
    inside = (shapely.distance(own_ends, ends[which]) > TOUCHING_M).all(axis=0)
    cuts = pd.Series(shapely.line_locate_point(lines[line[inside]], ends[which[inside]])).groupby(line[inside])
    whole = np.setdiff1d(np.arange(len(lines)), line[inside])
    pieces = [
        (substring(lines[number], *span), number)
        for number, places in cuts
        for span in pairwise(sorted({0.0, *places, lines[number].length}))
    ]
    return np.array([*lines[whole], *(piece for piece, _ in pieces)]), np.array(
        [*whole, *(number for _, number in pieces)]
    )


def _nodes(lines: NDArray[np.object_]) -> tuple[Indices, Indices]:
    """The junction at the start and at the end of each line."""
    ends = shapely.get_coordinates(_ends(lines))
    one, other = KDTree(ends).query_pairs(TOUCHING_M * 1.001, output_type="ndarray").T
    _, node = connected_components(coo_array((np.ones(len(one)), (one, other)), (len(ends),) * 2), directed=False)
    return node[: len(lines)], node[len(lines) :]


def _graph(start: Indices, end: Indices, length: NDArray[np.float64], nodes: int) -> csr_array:
    shortest = pd.Series(length).groupby([np.minimum(start, end), np.maximum(start, end)]).min()
    places = tuple(shortest.index.get_level_values(level).to_numpy(np.int32) for level in (0, 1))
    return csr_array((shortest.to_numpy(), places), (nodes, nodes))


def _outlets(graph: csr_array, basin: Indices, start: Indices, end: Indices) -> tuple[Indices, NDArray[np.bool_]]:
    """For each basin, the loose end towards which the most lines point; and whether it is the only place they lead."""
    nodes = len(basin)
    sink = np.bincount(start, minlength=nodes) == 0
    sure = np.bincount(basin, sink) == 1
    roots = np.unique(basin, return_index=True)[1]
    distance, parent, _ = dijkstra(graph, directed=False, indices=roots, min_only=True, return_predecessors=True)
    gain = np.zeros(nodes)  # the lines gained and lost by moving the outlet from the root to each node
    gain[end[parent[end] == start]], gain[start[parent[start] == end]] = 1, -1
    for node in np.argsort(distance)[len(roots) :]:
        gain[node] += gain[parent[node]]
    loose = np.bincount(np.concatenate([start, end]), minlength=nodes) == 1
    best_last = np.lexsort([gain, loose, sink & sure[basin], basin])
    return best_last[np.flatnonzero(np.diff(basin[best_last], append=len(sure)))], sure
