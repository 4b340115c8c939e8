"""Tables without dated results that describe the others: their species, their stations, or the dates of their years."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from riverfit.data_schemas.cleaning.station_names import station_key
from riverfit.data_schemas.files.content import is_blank
from riverfit.data_schemas.files.opening import read_sheets
from riverfit.data_schemas.files.tables import Table, under
from riverfit.data_schemas.formats.common.dating import dated
from riverfit.data_schemas.formats.common.results import NoRecordsError, Source
from riverfit.data_schemas.formats.structure.date_columns import holds_full_dates, holds_years
from riverfit.data_schemas.formats.structure.subjects import variable_column
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import ReadOptions
from riverfit.data_schemas.words import spelling, tidy
from riverfit.errors import InputError, listed


@dataclass
class SideTables:
    species: Table | None = None
    stations: list[tuple[Table, str]] = field(default_factory=list)
    """Each with its column of stations."""
    formats: dict[str, str] = field(default_factory=dict)


def plain_table(path: Path, options: ReadOptions, log: DataLog) -> Table:
    """The first sheet, under the first of its fullest rows."""
    for sheet in read_sheets(path, options.of_file(path), log):
        if top := list(sheet.head.items())[:10]:
            return under(sheet, max(top, key=lambda item: sum(map(bool, item[1])))[0])
    raise InputError(path.name, "the file is empty", "It needs a row of headings, and rows below it.")


def survey_dates(table: Table, source: Source) -> pd.Series | None:
    """By the first day of each year, the date of its survey; if that is all that the table holds."""
    if len(table.cells.columns) != 2:
        return None
    for year, date in (list(table.cells), list(table.cells)[::-1]):
        if holds_years(table.cells[year]) and table.cells[year].is_unique and holds_full_dates(table, date):
            table, days = dated(table, {"date": date}, source)
            return days.set_axis(pd.to_datetime(table.cells[year].str[:4], format="%Y").dt.as_unit("s"))
    return None


def sort_side_tables(
    tables: Mapping[Path, tuple[Table, NoRecordsError]], stations: Collection[str], taxa: Collection[str], log: DataLog
) -> SideTables:
    """By the names in them. One that names neither the stations nor the taxa, each once, is an error."""
    found, places, species = SideTables(), set(map(station_key, stations)), set(map(spelling, taxa))
    for path, (table, error) in tables.items():
        column = key_column(table, places, station_key)
        subject = column and variable_column(table, [other for other in table.cells if other != column])
        if column and not table.cells.drop_duplicates().duplicated([column, subject] if subject else column).any():
            found.stations.append((table, column))
            found.formats[path.name] = "facts about the stations"
        elif (column := key_column(table, species, spelling)) and table.cells[column].is_unique and not found.species:
            found.species, found.formats[path.name] = table, "table of species"
        else:
            raise error
        log.warn(
            "undated table",
            f"{path.name} has no dated results, and is taken as {found.formats[path.name]}.",
            file=path.name,
        )
    return found


def key_column(table: Table, known: set[str], key: Callable[[str], str]) -> str | None:
    """The column that has most of the `known` names, if they are half of its own or it has half of them."""
    own = {column: {key(name) for name in table.cells[column].unique() if name} for column in table.cells}
    best = max(own, key=lambda column: len(own[column] & known), default=None)
    enough = best is not None and 2 * len(own[best] & known) >= max(min(len(own[best]), len(known)), 1)
    return best if enough else None


def species_of(table: Table | None, taxa: Collection[str], log: DataLog) -> pd.DataFrame:
    """By taxon, as the records spell it: the table's other columns, as text."""
    if table is None:
        return pd.DataFrame()
    spelt = {spelling(name): name for name in taxa}
    column = key_column(table, set(spelt), spelling)
    if column is None:
        cause = f"none of its columns names the taxa of the records, such as {listed(taxa, 3) or 'there are none'}"
        raise InputError(table.name, cause, "Put their names or codes in its first column.")
    rows = table.cells.map(lambda cell: "" if is_blank(cell) else tidy(cell)).drop_duplicates()
    names = rows[column].map(lambda name: spelt.get(spelling(name), ""))
    table.refuse(rows[column], names.duplicated() & (names != ""), "is listed twice", "Keep one row.")
    if lacking := [name for name in taxa if name not in set(names)]:
        log.warn(
            "taxa not listed", f"{table.name} does not list {listed(lacking)}.", file=table.name, count=len(lacking)
        )
    return rows.set_axis(names)[(names != "").to_numpy()].drop(columns=column).rename_axis("taxon")
