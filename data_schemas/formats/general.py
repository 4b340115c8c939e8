"""Any table with headings: wide, long, a list of taxa, or with its dates across."""

import re

import pandas as pd

from riverfit.data_schemas.files.dates import looks_like_date
from riverfit.data_schemas.files.sheet import Sheet
from riverfit.data_schemas.files.tables import Table, check_widths, heading_key, headings, is_unnamed, under
from riverfit.data_schemas.formats.dating import carried_down, date_columns, dated
from riverfit.data_schemas.formats.heading_row import dates_across, heading_row, with_units
from riverfit.data_schemas.formats.long import long_columns, variable_column
from riverfit.data_schemas.formats.metadata import missing_above, stations_between
from riverfit.data_schemas.formats.reshaping import melted, stacked_tables, upright
from riverfit.data_schemas.formats.results import Measured, NoRecordsError, Results, Source
from riverfit.data_schemas.formats.screening import leave_out, says, screened
from riverfit.data_schemas.formats.wide import wide_columns, with_limit_row
from riverfit.data_schemas.options import Purpose
from riverfit.data_schemas.variables.units import parse_unit, split_heading
from riverfit.data_schemas.words import compact
from riverfit.errors import InputError, listed

_DATE_PARTS = ("year", "month", "day", "day_of_year", "week", "quarter", "time")


def read(sheet: Sheet, source: Source) -> list[Results] | None:
    sheet = upright(sheet)
    row = heading_row(sheet, source.options)
    if row is None:
        return None
    found = [_read_table(part, source) for part in stacked_tables(sheet, row)]
    if None in found[1:]:
        raise InputError(
            sheet.name, "it holds several tables, and one of them has no dates", "Give each its own sheet."
        )
    return None if found[0] is None else [results for part in found for results in part or []]


def _read_table(sheet: Sheet, source: Source) -> list[Results] | None:
    row = heading_row(sheet, source.options)
    if row is None:
        return None
    names, last = with_units(sheet, row)
    table = under(sheet, last, names)
    if table.cells.empty:
        raise NoRecordsError(
            table.name, "there are no records below the headings", "Check that this is the right file."
        )
    if above := [number for number in sheet.head if number < row]:
        detail = f'{table.name}: the headings are in row {row}, below "{sheet.line(above[0])[:60]}".'
        source.log.note("title rows skipped", detail, file=table.name, count=len(above))
    chosen = {purpose: _chosen(table, purpose, name) for purpose, name in source.options.columns.items()}
    station = chosen.get("station") or _station_heading(table)

    if across := dates_across(list(table.cells)):
        check_widths(table, row, source.log)
        table, days, used = *melted(table, across, station, row, source), []
    else:
        parts = (
            {"date": chosen["date"]} if "date" in chosen else date_columns(table) or _dates_by_content(table, source)
        )
        if not parts:
            return None
        table, days = dated(with_limit_row(table), parts, source)
        check_widths(table, row, source.log)
        used = list(parts.values())
    stations = _stations(table, station, source) if station else source.options.station or stations_between(table, last)
    kept, describing = screened(table, source)
    for labels, pattern in (
        (station, "subtotal"),
        (table.column(headings("taxon")), "taxon_total"),
        (table.column(headings("variable")), "variable_total"),
    ):
        if labels:
            kept = leave_out(kept, table.cells[labels], says(table.cells[labels], pattern), "summary left out", source)
    if len(kept.cells) < len(table.cells):
        rows = table.cells.index.isin(kept.cells.index)
        days, stations = days[rows], stations if isinstance(stations, str) else stations[rows]

    spare = _spare(kept, [*used, *describing, station], source)
    if source.options.variable and not station and not across and len(spare) > 1:
        return [_station_column(kept, days, column, source) for column in spare]
    if not spare:
        raise NoRecordsError(table.name, "there is no column of measurements", "Add a column for each variable.")
    variable = chosen.get("variable") or variable_column(kept, spare)
    columns = long_columns(kept, variable, spare, chosen, source) if variable else wide_columns(kept, spare, source)
    _warn_of_title_units(sheet, above, columns, source)
    return [Results(kept, stations, days, columns, missing=missing_above(sheet, row))]


def _warn_of_title_units(sheet: Sheet, rows: list[int], columns: list[Measured], source: Source) -> None:
    stated = [cell for row in rows for cell in sheet.head[row] if cell and parse_unit(split_heading(cell)[1])]
    if stated and (bare := [own.heading for own in columns if isinstance(own.unit, str) and not own.unit]):
        detail = f"{sheet.name}: the unit in {listed(stated, 3)} is not applied to {listed(bare)}."
        source.log.warn("unit not used", f"{detail} Put it in each heading, or under [names].", file=sheet.name)


def _chosen(table: Table, purpose: Purpose, name: str) -> str:
    if found := (name if name in table.cells else table.column([name])):
        return found
    cause = f'the settings name "{name}" as the {purpose} column, but the headings are {listed(table.cells, 30)}'
    raise InputError(table.name, cause, "Correct the setting.")


def _station_heading(table: Table) -> str | None:
    """A column "name" is the station, unless it is the name of what "value" holds."""
    names_values = table.column(["value"]) and not table.column([*headings("variable")[:-1], *headings("taxon")])
    return table.column([*headings("station"), *([] if names_values else ["name"])])


def _dates_by_content(table: Table, source: Source) -> dict[str, str]:
    top = table.cells.head(20)
    found = [column for column in top if sum(map(looks_like_date, top[column])) > (top[column] != "").sum() / 2]
    if len(found) > 1:
        cause = f"the columns {listed(found)} all hold dates, and none is plainly that of the sample"
        raise NoRecordsError(
            table.name, cause, 'Head the right one "date", or name it under `columns` in the settings.'
        )
    return {"date": found[0]} if found else {}


def _stations(table: Table, column: str, source: Source) -> pd.Series:
    """A row without a station is refused later, and only if it holds a result."""
    names = carried_down(table, column, source)
    return names.str.replace(r"^(\d+)\.0$", r"\1", regex=True) if names.str.endswith(".0").all() else names


def _spare(table: Table, used: list[str | None], source: Source) -> list[str]:
    """The columns that may hold measurements."""
    keys = {compact(name) for purpose in (*_DATE_PARTS, "date", "station") for name in headings(purpose)}
    rest = [column for column in table.cells if column not in used]
    idle = [
        column
        for column in rest
        if (heading_key(column) in keys and not parse_unit(split_heading(column)[1]))
        or re.fullmatch(r"#|index|row|id", column.lower())
    ]
    _warn_of_other_dates(table, idle, used[0], source)
    if idle:
        source.log.note("column not used", f"{table.name}: {listed(idle, 50)}", file=table.name, count=len(idle))
    for column in filter(is_unnamed, rest):
        if not table.cells[column].isin(["", "<", ">"]).all():
            detail = f"{table.name}: {column} has no heading, and is not used."
            (source.log.note if column == table.cells.columns[0] else source.log.warn)(
                "column not used", detail, file=table.name
            )
            idle.append(column)
    return [column for column in rest if column not in idle]


def _warn_of_other_dates(table: Table, unused: list[str], date: str | None, source: Source) -> None:
    top = table.cells.head(50)
    for column in unused if date and heading_key(date) in map(compact, headings("date")) else ():
        if any(looks_like_date(one) and one[:10] != other[:10] for one, other in top[[column, date]].to_numpy()):
            detail = f'{table.name}: "{column}" differs from "{date}", which dates every result in its row. '
            detail += "If that is wrong, set `columns`, or part the tables."
            source.log.warn("dates not used", detail, file=table.name)


def _station_column(table: Table, days: pd.Series, column: str, source: Source) -> Results:
    return Results(table, column, days, wide_columns(table, [column], source))
