"""Which line of a map flows into which: from its attributes, or else from its geometry.

From geometry, ends that touch become the nodes of a graph, and each connected component drains to one outlet along
its shortest paths (Dijkstra).
"""

from dataclasses import dataclass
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
from riverfit.errors import InputError, counted, listed
from riverfit.models.core.network import OUTLET

Indices = NDArray[np.intp]
_NEXT = [
    ("hyriv_id", "next_down"),
    ("hydroseq", "dnhydroseq"),
    ("comid", "tocomid"),
    ("id", "toid"),
    ("reach", "downstream"),
    ("fromnode", "tonode"),
]
_MINOR = 2
"""NHDPlus's divergence code for the lesser branch of a split."""
TOUCHING_M = 2.0


@dataclass(frozen=True)
class Reaches:
    lines: NDArray[np.object_]
    """In metres, drawn in either direction."""
    below: Indices
    forward: NDArray[np.bool_] | None
    """Whether each is drawn with the flow, if that is known."""


def adjacency(source: Indices, target: Indices, nodes: int) -> coo_array:
    return coo_array((np.ones(len(source)), (source, target)), (nodes, nodes))


def require_tree(below: Indices, names: NDArray, file: str, kind: str = "lines") -> None:
    flowing = np.flatnonzero(below != OUTLET)
    _require_no_cycle(flowing, below[flowing], names[flowing], file, kind)


def _require_no_cycle(source: Indices, target: Indices, names: NDArray, file: str, kind: str = "lines") -> None:
    """A link lies on a cycle if both its ends are in one strongly connected component. `names` has one per link."""
    nodes = max(source.max(initial=0), target.max(initial=0)) + 1
    _, part = connected_components(adjacency(source, target, nodes), connection="strong")
    if len(looping := np.flatnonzero(part[source] == part[target])):
        ring = names[looping[part[source[looping]] == part[source[looping[0]]]]]
        cause = f"the river runs in a circle, through the {kind} {listed(dict.fromkeys(ring))}"
        raise InputError(file, cause, "Reverse or remove the one that leads back upstream.")


def stated_reaches(lines: gpd.GeoDataFrame, file: str, log: DataLog) -> Reaches | None:
    """From the attributes, if there are any of `_NEXT`. At a split, the main branch is followed."""
    pair = next((pair for pair in _NEXT if set(pair) <= set(lines) and lines[pair[0]].notna().any()), None)
    if pair is None:
        return None
    if len(known := lines[lines[pair[0]].notna()]) < len(lines):
        log.note("features not used", f"{file}: lines without a {pair[0]} are not used.", count=len(lines) - len(known))
    ids, following = (known[name].astype("str").str.removesuffix(".0") for name in pair)
    names = known.index if pair[0] == "fromnode" else ids
    names = known.get("comid", names).astype("str").to_numpy()
    minor = (known["divergence"] == _MINOR).to_numpy() if "divergence" in known else np.zeros(len(known), bool)
    if pair[0] != "fromnode" and ids.duplicated().any():
        cause = f'more than one line has the {pair[0]} "{ids[ids.duplicated()].iloc[0]}"'
        raise InputError(file, cause, "Delete the copies, or merge the parts into one line.")
    below = _next_lines(ids.to_numpy(), following, np.argsort(minor, kind="stable"))
    require_tree(below, names, file)
    splits = int(minor.sum()) or int(ids.duplicated().sum())
    detail = f", and the main branch at {splits} splits" if splits else ""
    log.note("network read", f"{file}: links follow {pair[0]} and {pair[1]}{detail}.", file=file, count=len(known))
    return Reaches(shapely.line_merge(known.geometry.to_numpy(), directed=True), below, None)


def drawn_reaches(features: gpd.GeoDataFrame, file: str, log: DataLog) -> Reaches:
    """Each connected set of lines drains to one outlet, by the shortest way."""
    parts, feature = shapely.get_parts(features.geometry.to_numpy(), return_index=True)
    lines, part = _cut_at_junctions(parts)
    start, end = _nodes(lines)
    real = (start != end) | (shapely.length(lines) > 4 * TOUCHING_M)
    lines, start, end, names = lines[real], start[real], end[real], features.index.to_numpy()[feature[part[real]]]
    _require_no_cycle(start, end, names, file)

    length, nodes = shapely.length(lines), max(start.max(initial=0), end.max(initial=0)) + 1
    graph = _graph(start, end, length, nodes)
    basins, basin = connected_components(graph, directed=False)
    out_of, into = np.bincount(start, minlength=nodes), np.bincount(end, minlength=nodes)
    more_mouths_than_sources = np.bincount(basin, out_of == 0) > np.bincount(basin, into == 0)
    backwards = more_mouths_than_sources[basin[start]]
    start, end = np.where(backwards, end, start), np.where(backwards, start, end)
    outlets, sure = _outlets(graph, basin, start, end)
    to_outlet = dijkstra(graph, directed=False, indices=outlets, min_only=True)
    turned = ~sure[basin[start]] & (to_outlet[end] > to_outlet[start])
    start, end = np.where(turned, end, start), np.where(turned, start, end)

    below = _next_lines(start, pd.Series(end), np.lexsort([length + to_outlet[end], start]))
    detail = f"{file} does not say what flows where, so that was taken from its lines, in {counted(basins, 'basin')}."
    log.warn("flow direction assumed", f"{detail} Check the table of stations.", file=file, count=len(lines))
    if turned.any():
        detail = f"{file}: {counted(turned.sum(), 'line')} led away from the outlet, and counted the other way round."
        detail += " That is wrong for the mouths of a delta."
        log.warn("lines turned", detail, file=file, count=int(turned.sum()))
    return Reaches(lines, below, backwards == turned)


def _next_lines(starts: NDArray, ends: pd.Series, preferred: Indices) -> Indices:
    """The line that begins where each ends, or `OUTLET`. At a split, it is the earliest in `preferred`."""
    leaving = pd.Series(preferred, index=starts[preferred])
    return ends.map(leaving[~leaving.index.duplicated()]).fillna(OUTLET).to_numpy(np.intp)


def _ends(lines: NDArray[np.object_]) -> NDArray[np.object_]:
    return np.concatenate([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])


def _cut_at_junctions(lines: NDArray[np.object_]) -> tuple[NDArray[np.object_], Indices]:
    """Lines cut where another ends on them, and the line that each piece came from."""
    ends = _ends(lines)
    which, line = shapely.STRtree(lines).query(ends, "dwithin", TOUCHING_M)
    line_ends = ends.reshape(2, -1)[:, line]
    inside = (shapely.distance(line_ends, ends[which]) > TOUCHING_M).all(axis=0)
    cuts = pd.Series(shapely.line_locate_point(lines[line[inside]], ends[which[inside]])).groupby(line[inside])
    whole = np.setdiff1d(np.arange(len(lines)), line[inside])
    spans = [(number, span) for number, at in cuts for span in pairwise(sorted({0.0, *at, lines[number].length}))]
    pieces = [substring(lines[number], *span) for number, span in spans]
    return np.array([*lines[whole], *pieces]), np.array([*whole, *(number for number, _ in spans)])


def _nodes(lines: NDArray[np.object_]) -> tuple[Indices, Indices]:
    """The junction at the start and at the end of each line."""
    ends = shapely.get_coordinates(_ends(lines))
    one, other = KDTree(ends).query_pairs(TOUCHING_M * 1.001, output_type="ndarray").T
    _, node = connected_components(adjacency(one, other, len(ends)), directed=False)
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
