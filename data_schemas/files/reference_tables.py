"""Tables that describe rather than record: of stations, reaches or species."""

import math
from pathlib import Path

import pandas as pd

from riverfit.data_schemas.files.cells import Kind, read_cell
from riverfit.data_schemas.files.numbers import arrow, count_marks
from riverfit.data_schemas.files.opening import read_sheets
from riverfit.data_schemas.files.tables import Table, check_widths, heading_key, under
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import FileOptions
from riverfit.data_schemas.words import compact, suggests
from riverfit.errors import InputError, listed

ADD_ROW = "Add a row for it, or leave the cell empty at the outlet."
_AS_NUMBER = "Write it as 1500 or 1.5, with no other sign."


def keyed_table(path: Path, key: list[str], options: FileOptions, log: DataLog, *clues: str) -> Table:
    """The file's first table with a column headed by one of the spellings of the `key`, or with its `clues`."""
    keys = set(map(compact, key))
    seen: list[str] = []
    for sheet in read_sheets(path, options, log):
        for row, cells in sheet.head.items():
            seen = seen or cells
            hinted = sum(map(bool, cells)) > 1 and any(len(cell) < 30 and suggests(cell, *clues) for cell in cells)
            if (hinted or keys & {heading_key(cell) for cell in cells}) and not cells[0].endswith(":"):
                table = under(sheet, row)
                if table.cells.empty:
                    return table
                first = table.cells.iloc[:, 0]
                alone = (table.cells != "").sum(axis=1) == 1
                table = table.keep(~(alone & first.str.match(r"(?i)[#*]|(notes?|source):")))
                check_widths(table, row, log)
                return table
    cause = f"no column gives the {key[0]}; the headings are {listed(filter(None, seen))}" if seen else "it is empty"
    raise InputError(path.name, cause, f'Head one column "{key[0]}".')


def names_in(table: Table, column: str, unique: bool = False) -> pd.Series:
    if (names := table.filled(column)).empty:
        raise InputError(table.name, "it has headings but no rows", "Add the rows.")
    table.refuse(names, names.duplicated() & unique, "is listed twice", "Keep one row.")
    return names


def amounts(table: Table, column: str, zero: bool = False) -> pd.Series:
    """A number in every row, which is positive unless it may be `zero`."""
    texts = table.filled(column)
    if texts.str.contains(",").any():
        mark = count_marks(arrow(texts)).usual
        cells = texts.map(lambda text: read_cell(text, mark))
        numbers = cells.map(lambda cell: cell.value if cell.kind is Kind.NUMBER and not cell.censored else math.nan)
    else:
        numbers = pd.to_numeric(texts, errors="coerce")
    numbers = numbers.astype(float)
    valid = (numbers >= 0 if zero else numbers > 0) & (numbers < math.inf)
    table.refuse(texts, ~valid, "is not a number from 0 up" if zero else "is not a positive number", _AS_NUMBER)
    return numbers
