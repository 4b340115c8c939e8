"""Stations snapped to the nearest line of a map, the links and river distances between them, and their outline."""

from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from riverfit.data_schemas.cleaning.station_names import station_key
from riverfit.data_schemas.files.reference_tables import keyed_table
from riverfit.data_schemas.files.tables import headings
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.networks.maps import DEGREES, on_one_plane, read_lines
from riverfit.data_schemas.networks.reaches import OUTLET, Reaches, drawn_reaches, stated_reaches
from riverfit.data_schemas.options import ReadOptions
from riverfit.data_schemas.stations.river_map import map_table
from riverfit.data_schemas.stations.stations_file import respelt, stations_in, stations_table
from riverfit.errors import InputError, listed, suggestion
from riverfit.models.core.network import river_network, summed_above

_NOTABLE_M, _SHORTEST_KM = 200, 0.001


def with_network(
    given: pd.DataFrame, sites: Sequence[str], stations: Path | None, path: Path, options: ReadOptions, log: DataLog
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`given` with the map's links and distances between the `sites` in place of its own; and an outline to draw."""
    if stations is None:
        remedy = "Give a stations.csv with the columns station, latitude and longitude."
        raise InputError(path.name, "the stations cannot be placed on the network", remedy)
    if unknown := [site for site in sites if site not in given.index]:
        remedy = f"{suggestion(unknown[0], given.index)}Add a row with the coordinates of each."
        cause = f"it does not list {listed(unknown)}, so they cannot be placed on the network"
        raise InputError(stations.name, cause, remedy)
    lines = read_lines(path, options.network_layer, log)
    lines, points = on_one_plane(lines, given.loc[list(sites)], stations.name, path.name, options, log)
    reaches = stated_reaches(lines, path.name, log) or drawn_reaches(lines, path.name, log)
    links = _links_along(reaches, points, _snap(points, reaches.lines, options, stations.name, path.name, log), log)
    stated = given.loc[links.index, "downstream_station"]
    if len(other := stated.index[stated.isin(links.index) & (stated != links["downstream_station"])]):
        detail = f"{stations.name} and the network disagree below {listed(other)}. The network is used."
        log.warn("links replaced", detail)
    below = links["downstream_station"].reindex(given.index, fill_value="")
    return given.assign(downstream_station=below, distance=links["distance"]), outline(reaches, points)


def reaches_of(
    stations: Sequence[str],
    names: list[str],
    lines: gpd.GeoSeries | None,
    listing: Path | None,
    file: str,
    options: ReadOptions,
    log: DataLog,
) -> NDArray[np.intp]:
    """From the column `reach` of the `listing` of stations; else from their latitude and longitude; else by name."""
    wanted = pd.Series(stations, stations)
    if listing:
        table = keyed_table(listing, headings("station"), options.of_file(listing), DataLog())
        station = table.required(headings("station"), "the station")
        if reach := table.column(["reach"]):
            stated = pd.Series(table.cells[reach].to_numpy(), table.cells[station].map(station_key))
            wanted = wanted.map(station_key).map(stated).fillna("")
        elif lines is not None and lines.crs is not None:
            given = stations_in(*stations_table(listing, options.of_file(listing), DataLog()))
            given = respelt(given, stations, listing.name).reindex(stations)
            if given[["longitude", "latitude"]].notna().all(axis=None):
                points = gpd.GeoSeries.from_xy(given["longitude"], given["latitude"], crs=DEGREES).to_crs(lines.crs)
                return _snap(points, lines.to_numpy(), options, listing.name, file, log)
    if len(lost := wanted[~wanted.isin(names)]):
        remedy = suggestion(lost.iloc[0], names)
        remedy += "Give stations.csv a column reach, or with a map, latitude and longitude."
        raise InputError(file, f"it is not known on which reach {listed(lost.index)} lie", remedy)
    return pd.Index(names).get_indexer(wanted)


def _links_along(reaches: Reaches, points: gpd.GeoSeries, on: NDArray[np.intp], log: DataLog) -> pd.DataFrame:
    """By station: the next one downstream, or the empty string, and the distance to it in km. Each is `on` a reach."""
    length = shapely.length(reaches.lines)
    along = shapely.line_locate_point(reaches.lines[on], points.to_numpy())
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


def _snap(
    points: gpd.GeoSeries, lines: NDArray, options: ReadOptions, stations: str, file: str, log: DataLog
) -> NDArray:
    """The nearest line to each point. `stations` and `file` name the files that hold them."""
    (_, on), metres = shapely.STRtree(lines).query_nearest(points.to_numpy(), all_matches=False, return_distance=True)
    gaps = pd.Series(metres, points.index)
    if len(far := gaps[gaps > options.snap_m]):
        more = f", and {len(far) - 1} more stations are also too far" if len(far) > 1 else ""
        cause = f'"{far.index[0]}" lies {far.iloc[0]:,.0f} m from the nearest line of {file}{more}'
        remedy = f"Check its coordinates, their order and sign, and --crs; or raise --snap-m from {options.snap_m:g}."
        raise InputError(stations, cause, remedy)
    moved = gaps.rename("gap").rename_axis("station").reset_index()
    log.note_each("station placed on the river", moved, "{0.station} lies {0.gap:.0f} m from its line.".format)
    if len(notable := gaps.index[gaps > _NOTABLE_M]):
        detail = f"Over {_NOTABLE_M} m from the nearest line, so perhaps on another branch"
        log.warnings.append(f"{detail}: {listed(notable)}.")
    return on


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


_MOST_LINES, _MOST_POINTS = 1200, 12_000
_MARGIN = 0.15


def outline(reaches: Reaches, points: gpd.GeoSeries) -> pd.DataFrame:
    """As `map_table`: the main lines around the stations, clipped and simplified (Douglas-Peucker) for a page."""
    west, south, east, north = points.total_bounds
    whole = shapely.total_bounds(reaches.lines)
    margin = _MARGIN * (max(east - west, north - south) or max(whole[2:] - whole[:2]))
    lines = shapely.clip_by_rect(reaches.lines, west - margin, south - margin, east + margin, north + margin)
    seen = np.flatnonzero(~shapely.is_empty(lines))
    kept = seen[np.argsort(-summed_above(river_network(reaches.below), 1.0)[seen], kind="stable")[:_MOST_LINES]]
    parts = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(shapely.get_parts(lines[kept]))))
    tolerance = margin / 200
    for _ in range(6):
        if shapely.get_num_coordinates(parts := shapely.simplify(parts, tolerance)).sum() <= _MOST_POINTS:
            break
        tolerance *= 2
    xy, line = shapely.get_coordinates(parts, return_index=True)
    drawn = pd.DataFrame({"station": "", "line": line + 1, "x": xy[:, 0], "y": xy[:, 1]})
    return pd.concat([map_table(points.x, points.y), drawn], ignore_index=True)
