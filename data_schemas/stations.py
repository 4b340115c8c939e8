"""How the stations are linked along the river."""

import math
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pandas as pd

from data_schemas.cells import Kind, read_cell, uses_decimal_comma
from data_schemas.errors import InputError, listed, suggestion
from data_schemas.layout import STATION
from data_schemas.log import DataLog
from data_schemas.tables import Table, plain, read_table

_DOWNSTREAM = ("downstream station", "downstream", "downstream site", "flows to", "to")
_SIZE = ("habitat size", "habitat area", "size")
_KILOMETRES = {
    "m": 1e-3,
    "metres": 1e-3,
    "meters": 1e-3,
    "mi": 1.609344,
    "mile": 1.609344,
    "miles": 1.609344,
    "ft": 3.048e-4,
    "feet": 3.048e-4,
}
_LINKS_HELP = "It needs a stations.csv with columns headed station, downstream_station and distance_km."


def read_stations(path: Path | None, measured: Sequence[str], log: DataLog) -> pd.DataFrame:
    """Columns: station, downstream_station (empty at an outlet), distance, distance_unit and size.

    The measured stations come first, each after all that lie above it. Stations that are only named in the file
    follow; they carry links. The distance unit is "km", or "link" where every link counts as 1.
    """
    links = pd.DataFrame({"downstream_station": "", "distance": math.nan, "size": math.nan}, index=list(measured))
    if path is not None:
        given = _read_links(read_table(path, log), measured)
        unlisted = [name for name in measured if name not in given.index]
        if apart := [name for name in unlisted if name not in given["downstream_station"].tolist()]:
            detail = f"{path.name} does not list {listed(apart)}, so no dispersal to or from there is modelled. "
            log.warn("stations not linked", (detail + suggestion(apart[0], given.index)).strip(), count=len(apart))
        links = pd.concat([given, links.loc[unlisted]])
    order = sorted(_upstream_first(links, path), key=lambda name: name not in measured)
    if not any(_first_below(name, links, measured) for name in measured):
        log.warn("no dispersal", f"No links between the stations are given, so dispersal is left out. {_LINKS_HELP}")
    links = _with_sizes(_with_distances(links, log), log)
    return links.loc[order].rename_axis("station").reset_index()


def _read_links(table: Table, measured: Sequence[str]) -> pd.DataFrame:
    station = table.required(STATION, "the station")
    names = table.filled(station)
    if names.duplicated().any():
        row = names.duplicated().idxmax()
        remedy = "Give each station one row, with the one station that it flows to."
        raise InputError(table.place(row, station), f'"{names[row]}" is listed twice', remedy)
    below = pd.Series("", index=names.index)
    if column := table.column(_DOWNSTREAM):
        known = {*names, *measured}
        below = table.cells[column].map(lambda name: name if name in known or not _is_blank(name) else "")
        for row, name in below[(below != "") & ~below.isin(known)].items():
            remedy = f"{suggestion(name, known)}Add a row for it, or leave the cell empty at the outlet."
            raise InputError(table.place(row, column), f'"{name}" is not a known station', remedy)
    distance, kilometres = _distance_column(table)
    return pd.DataFrame(
        {
            "downstream_station": below,
            "distance": _positive_numbers(table, distance, below.index[below != ""]) * kilometres,
            "size": _positive_numbers(table, table.column(_SIZE), below.index),
        }
    ).set_axis(names.tolist())


def _distance_column(table: Table) -> tuple[str | None, float]:
    """The column of link lengths and its unit in km. A position along the river, "river km", is not one."""
    for heading in table.cells:
        words = set(plain(heading).split())
        length = "distance" in words or {"km", "downstream"} <= words
        if length and not words & {"from", "mouth", "outlet", "source", "sea", "upstream"}:
            return heading, next((size for unit, size in _KILOMETRES.items() if unit in words), 1.0)
    return None, 1.0


def _is_blank(text: str) -> bool:
    return not text or read_cell(text).kind is Kind.MISSING


def _positive_numbers(table: Table, column: str | None, rows: pd.Index) -> pd.Series:
    numbers = pd.Series(math.nan, index=table.cells.index)
    if column is not None:
        texts = table.cells.loc[rows, column]
        decimal_comma = table.separator != "," and uses_decimal_comma(texts)
        for row, text in texts.items():
            if not _is_blank(text):
                kind, numbers[row], censored = read_cell(text, decimal_comma)
                if kind is not Kind.NUMBER or censored or not numbers[row] > 0:
                    remedy = "Correct it, or leave the cell empty."
                    raise InputError(table.place(row, column), f'"{text}" is not a positive number', remedy)
    return numbers


def _first_below(name: str, links: pd.DataFrame, measured: Sequence[str]) -> str:
    """The nearest measured station downstream, or the empty string."""
    below = links.at[name, "downstream_station"]
    while below and below not in measured:
        below = links.at[below, "downstream_station"]
    return below


def _with_distances(links: pd.DataFrame, log: DataLog) -> pd.DataFrame:
    linked = links["downstream_station"] != ""
    unknown = linked & links["distance"].isna()
    if unknown.sum() == linked.sum():
        if linked.any():
            log.warn("unit links", "No distances between stations are given, so every link counts as equally long.")
        return links.assign(distance=links["distance"].mask(linked, 1.0), distance_unit="link")
    median = links["distance"].median()
    if unknown.any():
        detail = f"No distance is given below {listed(links.index[unknown])}; the median, {median:g} km, is used."
        log.warn("distance assumed", detail, count=int(unknown.sum()))
    return links.assign(distance=links["distance"].mask(unknown, median), distance_unit="km")


def _with_sizes(links: pd.DataFrame, log: DataLog) -> pd.DataFrame:
    unknown = links["size"].isna()
    if unknown.all():
        return links.assign(size=1.0)
    median = links["size"].median()
    if unknown.any():
        detail = f"No habitat size is given for {listed(links.index[unknown])}; the median, {median:g}, is used."
        log.warn("size assumed", detail, count=int(unknown.sum()))
    return links.assign(size=links["size"].fillna(median))


def _upstream_first(links: pd.DataFrame, path: Path | None) -> list[str]:
    """The order of the file, except that a station waits for those above it."""
    graph: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(links.index, ()))
    for name, below in links["downstream_station"].items():
        if below:
            graph.add(below, name)
    try:
        graph.prepare()
    except CycleError as error:
        cause = f"the links run in a circle: {' -> '.join(error.args[1])}"
        raise InputError(path and path.name, cause, "Leave the lowest station's downstream cell empty.") from error
    order: list[str] = []
    ready: list[str] = []
    while graph.is_active():
        ready = sorted([*ready, *graph.get_ready()], key=links.index.get_loc)
        order.append(ready.pop(0))
        graph.done(order[-1])
    return order
