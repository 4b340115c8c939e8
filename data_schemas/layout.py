"""A wide or a long table as one row per measurement, the values still text."""

import re

import pandas as pd

from data_schemas.dates import DateOrder, parse_dates
from data_schemas.errors import InputError, listed
from data_schemas.log import DataLog
from data_schemas.tables import Table, plain

STATION = ("station", "station id", "station code", "station no", "station number", "site", "site id", "site code",
           "site no", "station name", "site name", "location", "sampling point", "reach")  # fmt: skip
_DATE = ("date", "sample date", "sampling date", "datetime", "date time", "timestamp", "time", "month")
_VARIABLE = ("variable", "parameter", "determinand", "indicator", "analyte", "characteristic")
_VALUE = ("value", "result", "measurement")
_UNIT = {"unit", "units", "uom"}
_BOUNDS = ["<", ">", "<=", ">="]
_FRACTIONS = ("total", "dissolved", "filtered", "unfiltered", "particulate")
_CENSORED = ("censored", "qualifier", "remark")
_WIDE_BRACKETS = str.maketrans("\uff08\uff09", "()")
_HEADING = re.compile(r"(.+?)\s*(?:\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\])")


def split_heading(heading: str) -> tuple[str, str]:
    """The name, and the unit in brackets at its end."""
    heading = " ".join(heading.translate(_WIDE_BRACKETS).split())
    match = _HEADING.fullmatch(heading)
    unit = (match[2] or match[3] or "").strip() if match else ""
    return (match[1], unit) if match and unit.casefold() not in _FRACTIONS else (heading, "")


def measurements(table: Table, order: DateOrder | None, log: DataLog) -> pd.DataFrame:
    """Columns: file, row, column, station, date, variable, unit and text. Empty cells are left out."""
    date = table.required(_DATE, "the date")
    station = table.column(STATION)
    if station is None:
        log.warn("one station", f'{table.name} has no column "station", so all its rows are taken as one station.')
    places = pd.DataFrame({"station": table.filled(station) if station else "river"}, index=table.cells.index)
    places = places.assign(date=parse_dates(table, date, order), file=table.name, row=table.cells.index)
    others = [column for column in table.cells if column not in (station, date)]
    if not others:
        raise InputError(table.name, "there is no column of measurements", "Add a column for each variable.")
    variable = table.column(_VARIABLE)
    parts = [_long(table, variable, others, log)] if variable else [_wide(table, column) for column in others]
    long = pd.concat([places.join(part) for part in parts], ignore_index=True)
    empty = long["text"] == ""
    for name in long["variable"][~long["variable"].isin(long["variable"][~empty])].unique():
        log.warn("no values", f'"{name}" has no values in {table.name}.', variable=name, file=table.name)
    return long[~empty]


def _wide(table: Table, column: str) -> pd.DataFrame:
    name, unit = split_heading(column)
    return pd.DataFrame({"column": column, "variable": name, "unit": unit, "text": table.cells[column]})


def _long(table: Table, variable: str, others: list[str], log: DataLog) -> pd.DataFrame:
    value = table.required(_VALUE, "the values")
    spare = [column for column in others if column not in (variable, value)]
    with_units = [column for column in spare if _UNIT & set(plain(column).split())]
    with_bounds = [column for column in spare if table.cells[column].isin(_BOUNDS).any()]
    unit, censored = min(with_units, key=len, default=None), next(iter(with_bounds), table.column(_CENSORED))
    headings = table.filled(variable)
    split = {heading: split_heading(heading) for heading in headings.unique()}
    names, units = (headings.map({heading: parts[n] for heading, parts in split.items()}) for n in (0, 1))
    if unit:  # beside a unit of its own, a bracket is part of the name, as in "phosphorus (total)"
        stated = table.cells[unit]
        apart = (stated != "") & (stated != units)
        names, units = names.mask(apart, headings), units.mask(apart, stated)
    text = table.cells[value]
    if censored:
        marks = table.cells[censored]
        bound = marks.isin(_BOUNDS)
        text = text.mask(bound & (text != "") & ~text.str.startswith(("<", ">")), marks + text)
        if len(unknown := marks[~bound & (marks != "")]):
            detail = (
                f'{table.name}: of the marks in "{censored}" only < and > are used, not {listed(unknown.unique())}.'
            )
            log.warn("qualifier not used", detail, file=table.name, count=len(unknown))
    if unused := [column for column in spare if column not in (unit, censored)]:
        detail = (
            f"{table.name}: these columns are not used: {listed(unused, len(unused))}. If one tells different things "
            f'apart, such as taxa, put that in "{variable}", or they will be averaged.'
        )
        log.warn("column not used", detail, file=table.name, count=len(unused))
    return pd.DataFrame({"column": value, "variable": names, "unit": units, "text": text})
