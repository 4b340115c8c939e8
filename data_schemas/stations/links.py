"""The stations' topology: which flows to which, how far, and their order from upstream to downstream."""

import math
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush

import pandas as pd

from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import Link, Uses
from riverfit.data_schemas.stations.stations_file import NAMES
from riverfit.errors import InputError, listed, option, require_known, suggestion

_FAR_KM = 500
_LINKS_HELP = "It needs a stations.csv with the columns station, downstream_station and distance_km, or --network."


def with_links(given: pd.DataFrame, links: Mapping[str, Link], measured: Sequence[str], log: DataLog) -> pd.DataFrame:
    """`given` with the `links` of the settings in place of its own."""
    if not links:
        return given
    known = dict.fromkeys(filter(None, [*given.index, *given["downstream_station"], *measured]))
    given = given.reindex(list(dict.fromkeys([*given.index, *links]))).fillna(dict.fromkeys(NAMES, ""))
    for station, link in links.items():
        for name in (station, link.downstream or station):
            require_known(name, known, "setting links", "a known station")
        distance = link.distance_km if link.downstream and link.distance_km else math.nan
        given.loc[station, ["downstream_station", "distance"]] = link.downstream, distance
        where = f'flows to "{link.downstream}"' if link.downstream else "is an outlet"
        log.note("link set", f'"{station}" {where}, as you set it.', station=station)
    return given


def linked_stations(given: pd.DataFrame, measured: Sequence[str], file: str, uses: Uses, log: DataLog) -> pd.DataFrame:
    """Columns: station, downstream_station (empty at an outlet), distance, distance_unit and size.

    The measured stations come first, each after all that lie above it. Stations that are only `given` follow; they
    carry links. The distance unit is "km", or "link" where every link counts as 1.
    """
    below = set(given["downstream_station"]) - {""}
    unlisted = [name for name in dict.fromkeys([*measured, *sorted(below)]) if name not in given.index]
    if (
        uses.station_links
        and uses.dispersal
        and len(given)
        and (apart := [name for name in unlisted if name not in below])
    ):
        detail = f"{file} does not list {listed(apart)}, so no dispersal to or from there is modelled. "
        spelling = suggestion(apart[0], given.index.difference(measured))
        log.warn("stations not linked", (detail + spelling).strip(), count=len(apart))
    alone = pd.DataFrame({"downstream_station": "", "distance": math.nan, "size": math.nan}, index=unlisted)
    links, with_data = pd.concat([given[list(alone)], alone]), set(measured)
    links = links[links.index.isin(with_data | below) | (links["downstream_station"] != "")]
    order = _upstream_first(links, file)
    reached: set[str] = set()  # the stations below a measured one
    for name in order:
        if name in with_data or name in reached:
            reached.add(links.at[name, "downstream_station"])
    if uses.station_links and uses.dispersal and not reached & with_data:
        detail = "No links between the stations are given, so dispersal is left out. "
        log.warn("no dispersal", detail + option("links", _LINKS_HELP))
    links = _with_sizes(_with_distances(links, uses, log), uses, log)
    return links.loc[sorted(order, key=lambda name: name not in with_data)].rename_axis("station").reset_index()


def _with_distances(links: pd.DataFrame, uses: Uses, log: DataLog) -> pd.DataFrame:
    linked = links["downstream_station"] != ""
    unknown = linked & links["distance"].isna()
    if unknown.sum() == linked.sum():
        if uses.distances and linked.any():
            log.warn("unit links", "No distances between stations are given, so every link counts as equally long.")
        return links.assign(distance=links["distance"].mask(linked, 1.0), distance_unit="link")
    if len(far := links.index[links["distance"] > _FAR_KM]):
        detail = f"The links below {listed(far)} are over {_FAR_KM} km long."
        log.warnings.append(f"{detail} Check their unit and decimal mark.")
    median = links["distance"].median()
    if uses.distances and unknown.any():
        detail = f"No distance is given below {listed(links.index[unknown])}; the median, {median:g} km, is used."
        log.warn("distance assumed", detail, count=int(unknown.sum()))
    return links.assign(distance=links["distance"].mask(unknown, median), distance_unit="km")


def _with_sizes(links: pd.DataFrame, uses: Uses, log: DataLog) -> pd.DataFrame:
    unknown = links["size"].isna()
    median = 1.0 if unknown.all() else links["size"].median()
    if uses.station_links and uses.dispersal and unknown.any() and not unknown.all():
        detail = f"No habitat size is given for {listed(links.index[unknown])}; the median, {median:g}, is used."
        log.warn("size assumed", detail, count=int(unknown.sum()))
    return links.assign(size=links["size"].fillna(median))


def _upstream_first(links: pd.DataFrame, file: str) -> list[str]:
    """A topological order (Kahn's): that of the file, except that a station waits for those above it."""
    graph: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(links.index, ()))
    for name, below in links["downstream_station"].items():
        if below:
            graph.add(below, name)
    try:
        graph.prepare()
    except CycleError as error:
        cause = f"the links run in a circle: {' -> '.join(error.args[1])}"
        raise InputError(file, cause, "Leave the lowest station's downstream cell empty.") from error
    order: list[str] = []
    ready: list[int] = []
    while graph.is_active():
        for name in graph.get_ready():
            heappush(ready, links.index.get_loc(name))
        order.append(links.index[heappop(ready)])
        graph.done(order[-1])
    return order
