"""Any table with headings: wide, long, a list of taxa, or with its dates across."""

import pandas as pd

from riverfit.data_schemas.files.dates import looks_like_date
from riverfit.data_schemas.files.tables import Sheet, Table, check_widths, heading_key, heading_keys, headings, under
from riverfit.data_schemas.formats.common.dating import carried_down, date_columns, dated
from riverfit.data_schemas.formats.common.heading_row import dates_across, heading_row, with_units
from riverfit.data_schemas.formats.common.metadata import stated_above, stations_between
from riverfit.data_schemas.formats.common.results import WRONG_FILE, Measured, NoRecordsError, Results, Source
from riverfit.data_schemas.formats.common.screening import leave_out, matches, screened
from riverfit.data_schemas.formats.layouts.long import long_columns, variable_column
from riverfit.data_schemas.formats.layouts.reshaping import melted, samples_as_rows, stacked_tables
from riverfit.data_schemas.formats.layouts.wide import wide_columns, with_limit_row
from riverfit.data_schemas.options import Purpose
from riverfit.data_schemas.variables.units import parse_unit, split_heading
from riverfit.errors import InputError, listed

_DATE_PARTS = ("year", "month", "day", "day_of_year", "week", "quarter", "time")
_ROW_NUMBERS = ("#", "index", "row", "id")


def read(sheet: Sheet, source: Source) -> list[Results] | None:
    sheet = samples_as_rows(sheet)
    row = heading_row(sheet, source.options)
    if row is None:
        return None
    tables = [_read_table(part, source) for part in stacked_tables(sheet, row)]
    if None in tables[1:]:
        cause = "it holds several tables, and one of them has no dates"
        raise InputError(sheet.name, cause, "Give each its own sheet.")
    return None if tables[0] is None else [results for part in tables for results in part or []]


def _read_table(sheet: Sheet, source: Source) -> list[Results] | None:
    row = heading_row(sheet, source.options)
    if row is None:
        return None
    names, last = with_units(sheet, row)
    table = under(sheet, last, names)
    if table.cells.empty:
        raise NoRecordsError(table.name, "there are no records below the headings", WRONG_FILE)
    if above := [number for number in sheet.head if number < row]:
        detail = f'{table.name}: the headings are in row {row}, below "{sheet.line(above[0])[:60]}".'
        source.log.note("title rows skipped", detail, file=table.name, count=len(above))
    chosen = {purpose: _chosen(table, purpose, name) for purpose, name in source.options.columns.items()}
    station = chosen.get("station") or _station_heading(table)

    if across := dates_across(list(table.cells)):
        check_widths(table, row, source.log)
        table, days, used = *melted(table, across, station, row, source), []
    else:
        parts = {"date": chosen["date"]} if "date" in chosen else date_columns(table)
        if not parts:
            return None
        table, days = dated(with_limit_row(table), parts, source)
        check_widths(table, row, source.log)
        used = list(parts.values())
    stations = _stations(table, station, source) if station else source.options.station or stations_between(table, last)
    kept, describing = screened(table, source)
    taxon, variable = table.column(headings("taxon")), table.column(headings("variable"))
    for column, pattern in ((station, "subtotal"), (taxon, "taxon_total"), (variable, "variable_total")):
        if column:
            labels = table.cells[column]
            kept = leave_out(kept, labels, matches(labels, pattern), "summary left out", source)
    if len(kept.cells) < len(table.cells):
        rows = table.cells.index.isin(kept.cells.index)
        days, stations = days[rows], stations if isinstance(stations, str) else stations[rows]

    rest = _candidate_columns(kept, [*used, *describing, station], source)
    if source.options.variable and not station and not across and len(rest) > 1:
        return [Results(kept, column, days, wide_columns(kept, [column], source)) for column in rest]
    if not rest:
        raise NoRecordsError(table.name, "there is no column of measurements", "Add a column for each variable.")
    variable = chosen.get("variable") or variable_column(kept, rest)
    columns = long_columns(kept, variable, rest, chosen, source) if variable else wide_columns(kept, rest, source)
    _warn_of_title_units(sheet, above, columns, source)
    return [Results(kept, stations, days, columns, missing=stated_above(sheet, row, "missing_labels"))]


def _warn_of_title_units(sheet: Sheet, rows: list[int], columns: list[Measured], source: Source) -> None:
    titles = [cell for row in rows for cell in sheet.head[row] if cell and parse_unit(split_heading(cell)[1])]
    if titles and (bare := [column.heading for column in columns if isinstance(column.unit, str) and not column.unit]):
        detail = f"{sheet.name}: the unit in {listed(titles, 3)} is not applied to {listed(bare)}."
        source.log.warn("unit not used", f"{detail} Put it in each heading, or under [names].", file=sheet.name)


def _chosen(table: Table, purpose: Purpose, name: str) -> str:
    if heading := (name if name in table.cells else table.column([name])):
        return heading
    cause = f'the settings name "{name}" as the {purpose} column, but the headings are {listed(table.cells, 30)}'
    raise InputError(table.name, cause, "Correct the setting.")


def _station_heading(table: Table) -> str | None:
    """A column "name" is the station, unless it is the name of what "value" holds."""
    names_values = table.column(["value"]) and not table.column([*headings("variable")[:-1], *headings("taxon")])
    return table.column([*headings("station"), *([] if names_values else ["name"])])


def _stations(table: Table, column: str, source: Source) -> pd.Series:
    """A row without a station is refused later, and only if it holds a result."""
    names = carried_down(table, column, source)
    return names.str.replace(r"^(\d+)\.0$", r"\1", regex=True) if names.str.endswith(".0").all() else names


def _candidate_columns(table: Table, used: list[str | None], source: Source) -> list[str]:
    """The columns that may hold measurements."""
    rest = [column for column in table.cells if column not in used]
    idle = list(filter(_is_bookkeeping, rest))
    _warn_of_other_dates(table, idle, used[0], source)
    source.note_unused(table, idle)
    for column in filter(table.is_unnamed, rest):
        if not table.cells[column].isin(["", "<", ">"]).all():
            record = source.log.note if column == table.cells.columns[0] else source.log.warn
            record("column not used", f"{table.name}: {column} has no heading, and is not used.", file=table.name)
            idle.append(column)
    return [column for column in rest if column not in idle]


def _is_bookkeeping(heading: str) -> bool:
    """A further date, time, station or row number."""
    places_the_sample = heading_key(heading) in heading_keys(*_DATE_PARTS, "date", "station")
    return (places_the_sample and not parse_unit(split_heading(heading)[1])) or heading.lower() in _ROW_NUMBERS


def _warn_of_other_dates(table: Table, unused: list[str], date: str | None, source: Source) -> None:
    top = table.cells.head(50)
    for column in unused if date and heading_key(date) in heading_keys("date") else ():
        if any(looks_like_date(one) and one[:10] != other[:10] for one, other in top[[column, date]].to_numpy()):
            detail = f'{table.name}: "{column}" differs from "{date}", which dates every result in its row. '
            detail += "If that is wrong, set `columns`, or part the tables."
            source.log.warn("dates not used", detail, file=table.name)
