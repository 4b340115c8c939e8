"""The table of stations: what flows to what, where each lies, and which gauge serves it."""

import math
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from riverfit.data_schemas.cleaning.station_names import station_key
from riverfit.data_schemas.files.cells import Kind, read_cell
from riverfit.data_schemas.files.numbers import arrow, count_marks
from riverfit.data_schemas.files.reference_tables import ADD_ROW, keyed_table
from riverfit.data_schemas.files.tables import Table, headings
from riverfit.data_schemas.formats.structure.places import station_heading
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import Decimal, FileOptions
from riverfit.data_schemas.words import plain, tidy
from riverfit.errors import InputError, require_known

NAMES = ["downstream_station", "gauge", "quality_station"]
NUMBERS = ["distance", "size", "longitude", "latitude", "x", "y"]
_HEADINGS = {
    "downstream_station": ["downstream station", "downstream", "downstream site", "downstream id", "flows to", "to"],
    "gauge": ["gauge", "gage", "flow gauge", "flow station", "gauge id", "gauging station", "gauge station", "gage id"],
    "quality_station": ["quality station", "chemistry station", "quality site", "chemistry site", "wq station"],
    "size": ["habitat size", "habitat area", "size"],
    "longitude": ["longitude", "lon", "long", "lng", "dec long va"],
    "latitude": ["latitude", "lat", "dec lat va"],
    "x": ["x", "easting"],
    "y": ["y", "northing"],
}
_KILOMETRES = {"m metres meters": 1e-3, "mi mile miles": 1.609344, "ft feet": 3.048e-4}


def no_stations() -> pd.DataFrame:
    return pd.DataFrame(columns=[*NAMES, *NUMBERS, "row"], dtype=float).astype(dict.fromkeys(NAMES, "str"))


def stations_table(path: Path, options: FileOptions, log: DataLog) -> tuple[Table, str]:
    """With its column of stations."""
    chosen = options.columns.get("station")
    table = keyed_table(path, [chosen] if chosen else headings("station"), options, log, "station")
    return table, table.column([chosen or ""]) or station_heading(table, []) or table.required(
        headings("station"), "the station"
    )


def layout_columns(table: Table) -> list[str]:
    """Those that `stations_in` reads."""
    return [column for column in (*map(table.column, _HEADINGS.values()), _distance_column(table)[0]) if column]


def stations_in(table: Table, station: str) -> pd.DataFrame:
    """By station: `NAMES`, `NUMBERS` and the row. Distances are in km, and what is not given is empty or NaN."""
    table = table.keep(~table.cells.duplicated())
    names = table.filled(station).map(tidy)
    remedy = "Give each station one row, with the one station that it flows to."
    table.refuse(names, names.map(station_key).duplicated(), "is listed twice", remedy)
    columns = {purpose: table.column(spellings) for purpose, spellings in _HEADINGS.items()}
    given = {
        purpose: table.text(*_HEADINGS[purpose]).map(lambda name: "" if _is_blank(name, set(names)) else tidy(name))
        for purpose in NAMES
    }
    columns["distance"], kilometres = _distance_column(table)
    for purpose in NUMBERS:
        rows = names.index[given["downstream_station"] != ""] if purpose == "distance" else names.index
        given[purpose] = _numbers(table, columns[purpose], rows, positive=purpose in ("distance", "size"))
    given["distance"] *= kilometres
    return pd.DataFrame(given).assign(row=names.index).set_axis(names.tolist())


def respelt(given: pd.DataFrame, measured: Collection[str], file: str) -> pd.DataFrame:
    """With each name as the records spell it. A downstream station must have records or a row."""
    known = {station_key(name): name for name in [*given.index, *measured]}

    def spelt(name: str) -> str:
        return known.get(station_key(name), name)

    given = given.assign(**{column: given[column].map(spelt) for column in NAMES}).rename(index=spelt)
    for row in given[~given["downstream_station"].isin(["", *known.values()])].itertuples():
        require_known(row.downstream_station, known.values(), f"{file}, row {row.row}", "a known station", ADD_ROW)
    return given


def _distance_column(table: Table) -> tuple[str | None, float]:
    """The column of link lengths and its unit in km. A position along the river, "river km", is not one."""
    for heading in table.cells:
        words = set(plain(heading).split())
        length = "distance" in words or {"km", "downstream"} <= words
        if length and not words & {"from", "mouth", "outlet", "source", "sea", "upstream"}:
            return heading, next((size for units, size in _KILOMETRES.items() if words & set(units.split())), 1.0)
    return None, 1.0


def _is_blank(text: str, names: Collection[str] = ()) -> bool:
    return text not in names and (text.lower() in ("", "none", "outlet") or read_cell(text).kind is Kind.MISSING)


def _numbers(table: Table, column: str | None, rows: pd.Index, positive: bool) -> pd.Series:
    """Coordinates that cannot be read are NaN, as they matter only with a network."""
    numbers = pd.Series(math.nan, index=table.cells.index)
    if column is None:
        return numbers
    texts = table.cells.loc[rows, column]
    unshown: Decimal | None = "point" if not texts.str.contains(",").any() else None if positive else "comma"
    mark = count_marks(arrow(texts)).usual or unshown
    for row, text in texts[~texts.map(_is_blank).astype(bool)].items():
        cell = read_cell(text, mark)
        is_plain = cell.kind in (Kind.NUMBER, Kind.OTHER_MARK) and not cell.censored and not cell.unit
        if is_plain and (cell.value > 0 or not positive):
            numbers[row] = cell.value
        elif positive:
            remedy = "Write it as 1500 or 1.5, with no other sign, or leave the cell empty."
            raise InputError(table.place(row, column), f'"{text}" is not a positive number', remedy)
    return numbers
