"""What a format's reader is given, and what it returns: columns of results that are still text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from riverfit.data_schemas.files.tables import Table
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import Decimal, FileOptions
from riverfit.errors import InputError, listed

WRONG_FILE = "Check that this is the right file."


class NoRecordsError(InputError):
    """A sheet looks like a table of records but is none, which is no fault if another sheet is."""


class Source(NamedTuple):
    """The options of the file that is being read, and the log."""

    options: FileOptions
    log: DataLog

    def note_unused(self, table: Table, columns: list[str], most: int = 50) -> None:
        if columns:
            detail = f"{table.name}: {listed(columns, most)}"
            self.log.note("column not used", detail, file=table.name, count=len(columns))


@dataclass(frozen=True)
class Measured:
    """A column of results. Its variable and unit are one text, or one for each row."""

    heading: str
    text: pd.Series
    variable: pd.Series | str
    unit: pd.Series | str
    taxa: bool | pd.Series = False


@dataclass(frozen=True)
class Results:
    """All series have the rows of `table`."""

    table: Table
    station: pd.Series | str
    """Empty if the table names none."""
    date: pd.Series
    columns: list[Measured]
    decimal: Decimal | None = None
    """The format's own mark, for when no cell shows it."""
    missing: Sequence[str] = ()
    """The codes for no value that the file declares."""
