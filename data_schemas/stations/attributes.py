"""Facts about the stations that have no date: altitude, land cover, or a median of several years."""

from collections.abc import Collection, Sequence

import pandas as pd

from riverfit.data_schemas.cleaning.station_names import station_key
from riverfit.data_schemas.files.cells import Kind, read_cell
from riverfit.data_schemas.files.content import is_blank, is_numeric
from riverfit.data_schemas.files.numbers import arrow, count_marks
from riverfit.data_schemas.files.tables import Table
from riverfit.data_schemas.formats.structure.subjects import value_column, variable_column
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.stations.stations_file import layout_columns, stations_in
from riverfit.data_schemas.words import suggests, tidy


def with_side_tables(
    given: pd.DataFrame,
    tables: Sequence[tuple[Table, str]],
    measured: Collection[str],
    sites: Collection[str],
    log: DataLog,
) -> pd.DataFrame:
    """What `given` lacks of coordinates, links and gauges, from the tables. A column of other stations gives gauges."""
    lenders = {station_key(name): name for name in measured if name not in sites}
    for table, station in tables:
        if table.cells[station].duplicated().any():
            continue
        more = stations_in(table, station)
        for column in table.cells.drop(columns=station):
            names = table.cells[column].map(lambda name: lenders.get(station_key(name), ""))
            if (names != "").mean() > 0.5 and (more["gauge"] == "").all():
                more["gauge"] = names.to_numpy()
                log.warn("gauges assumed", f'{table.name}: "{column}" is taken to name the gauge of each station.')
        stated = [name for name in more if name != "row" and more[name].replace("", None).notna().any()]
        spelt = {station_key(name): name for name in given.index}
        more = more.rename(index=lambda name, spelt=spelt: spelt.get(station_key(name), name))
        if stated:
            words = {name: "" for name in given if given[name].dtype == "str"}
            given = (
                given.replace("", None)
                .combine_first(more.replace("", None))
                .reindex(list(dict.fromkeys([*given.index, *more.index])))
            )
            given = given[list(more)].fillna(words).astype(dict.fromkeys(words, "str"))
    return given


def attributes_of(tables: Sequence[tuple[Table, str]], stations: Collection[str]) -> pd.DataFrame:
    """By station: columns of numbers, and of words. A non-detect counts as half its limit."""
    spelt, found = {station_key(name): name for name in stations}, dict[str, pd.Series]()
    for table, station in tables:
        rest = [column for column in table.cells if column != station]
        names = table.cells[station].map(lambda name: spelt.get(station_key(name), ""))
        if (variable := variable_column(table, rest)) and (
            value := value_column(table, [column for column in rest if column != variable])
        ):
            cells = table.cells[value].set_axis([names, table.cells[variable].map(tidy)])
            wide = cells[~cells.index.duplicated()].unstack(fill_value="")
        else:
            others = [column for column in rest if column not in layout_columns(table) and not table.is_unnamed(column)]
            others = [
                column for column in others if not suggests(column, "identifier", "latitude", "longitude", "station")
            ]
            wide = table.cells[others].set_axis(names)
        wide = wide[~wide.index.duplicated() & (wide.index != "")]
        found |= {name: _typed(cells) for name, cells in wide.items() if name not in found}
    return pd.DataFrame(found, index=list(stations)).dropna(axis=1, how="all")


def _typed(cells: pd.Series) -> pd.Series:
    cells = cells[~cells.map(is_blank).astype(bool)].astype("str")
    if not is_numeric(cells):
        return cells
    mark = count_marks(arrow(cells)).usual or "point"
    readings = cells.map(lambda text: read_cell(text, mark))
    return readings.map(
        lambda cell: cell.value / (1 + (cell.censored == "<")) if cell.kind < Kind.NO_LIMIT else None
    ).astype(float)
