"""Lines that each flow into one other, and the links between the stations on them."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from riverfit.data_schemas.log import DataLog
from riverfit.errors import InputError, listed

OUTLET = -1
_NOTABLE_M, _SHORTEST_KM = 200, 0.001


@dataclass(frozen=True)
class Reaches:
    lines: NDArray[np.object_]
    """In metres, drawn in either direction."""
    below: NDArray[np.intp]
    forward: NDArray[np.bool_] | None
    """Whether each is drawn with the flow, if that is known."""


def require_no_cycle(
    source: NDArray[np.intp], target: NDArray[np.intp], names: NDArray, file: str, kind: str = "lines"
) -> None:
    """`names` says which line each link stands for."""
    size = max(source.max(initial=0), target.max(initial=0)) + 1
    _, part = connected_components(
        coo_array((np.ones(len(source)), (source, target)), (size, size)), connection="strong"
    )
    if len(looping := np.flatnonzero(part[source] == part[target])):
        ring = names[looping[part[source[looping]] == part[source[looping[0]]]]]
        cause = f"the river runs in a circle, through the {kind} {listed(dict.fromkeys(ring))}"
        raise InputError(file, cause, "Reverse or remove the one that leads back upstream.")


def links_along(
    reaches: Reaches, points: gpd.GeoSeries, most_m: float, stations: str, file: str, log: DataLog
) -> pd.DataFrame:
    """By station: the next one downstream, or the empty string, and the distance to it in km."""
    places = points.to_numpy()
    (_, on), gaps = shapely.STRtree(reaches.lines).query_nearest(places, all_matches=False, return_distance=True)
    report_gaps(pd.Series(gaps, points.index), most_m, stations, file, log)
    length = shapely.length(reaches.lines)
    along = shapely.line_locate_point(reaches.lines[on], places)
    along = np.where([_drawn_forward(reaches, reach) for reach in on], along, length[on] - along)

    on_reach: dict[int, list[int]] = {}
    for station in np.argsort(along, kind="stable"):
        on_reach.setdefault(on[station], []).append(station)
    links = {}
    for reach, chain in on_reach.items():
        for upper, lower in zip(chain, [*chain[1:], None], strict=True):
            distance, at = -along[upper], reach
            while lower is None and at != OUTLET:
                distance, at = distance + length[at], reaches.below[at]
                lower = on_reach.get(at, [None])[0]
            km = np.nan if lower is None else max((distance + along[lower]) / 1000, _SHORTEST_KM)
            links[points.index[upper]] = ("" if lower is None else points.index[lower], km)
    table = pd.DataFrame.from_dict(links, orient="index", columns=["downstream_station", "distance"]).loc[points.index]
    if len(lowest := table.index[table["downstream_station"] == ""]) > 1:
        detail = f"No station lies below {listed(lowest)}: they are on different branches or in different basins."
        log.warn("several outlets", f"{detail} Nothing disperses between them.", count=len(lowest))
    return table


def report_gaps(gaps: pd.Series, most_m: float, stations: str, file: str, log: DataLog) -> None:
    if len(far := gaps[gaps > most_m]):
        more = f", and {len(far) - 1} more stations are also too far" if len(far) > 1 else ""
        cause = f'"{far.index[0]}" lies {far.iloc[0]:,.0f} m from the nearest line of {file}{more}'
        remedy = f"Check its coordinates, their order and sign, and --crs; or raise --snap-m from {most_m:g}."
        raise InputError(stations, cause, remedy)
    moved = gaps.rename("gap").rename_axis("station").reset_index()
    log.note_each(
        "station placed on the river", moved, lambda row: f"{row.station} lies {row.gap:.0f} m from its line."
    )
    if len(notable := gaps.index[gaps > _NOTABLE_M]):
        log.warnings.append(
            f"Over {_NOTABLE_M} m from the nearest line, so perhaps on another branch: {listed(notable)}."
        )


def _drawn_forward(reaches: Reaches, reach: int) -> bool:
    """Unless it is known: its end is nearer than its start to the line below, or further from one above."""
    if reaches.forward is not None:
        return bool(reaches.forward[reach])
    ends = shapely.points(shapely.get_coordinates(reaches.lines[reach])[[0, -1]])
    if reaches.below[reach] != OUTLET:
        start, end = shapely.distance(ends, reaches.lines[reaches.below[reach]])
        return bool(end <= start + 1)
    above = np.flatnonzero(reaches.below == reach)
    start, end = shapely.distance(ends, reaches.lines[above[0]]) if len(above) else (0, 0)
    return bool(start <= end + 1)
