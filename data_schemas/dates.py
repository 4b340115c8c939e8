"""Dates as people write them. The order of day and month is never guessed."""

import calendar
import re
from datetime import date
from typing import Literal

import pandas as pd

from data_schemas.errors import InputError
from data_schemas.tables import Table

DateOrder = Literal["dmy", "mdy"]

_TIME = r"(?:[T ]\s*\d{1,2}:\d\d.*)?"
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d{1,2})(?:[-/.](\d{1,2}))?|(\d\d)(\d\d))?" + _TIME)
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4})" + _TIME)
_MONTH_NAMED = re.compile(r"(?:(\d{1,2})[- ])?([A-Za-z]{3,9})[- ](\d{4})" + _TIME)
_MONTHS = {name.lower(): n for names in (calendar.month_abbr, calendar.month_name) for n, name in enumerate(names)}
_FIRST_YEAR, _LAST_YEAR = 1800, 2199


def parse_dates(table: Table, column: str, order: DateOrder | None) -> pd.Series:
    """The calendar day of each row. A month or a year alone stands for its first day."""
    texts = table.filled(column)
    distinct = texts.drop_duplicates()
    order = order or _order(table, column, distinct)
    days = {}
    for row, text in distinct.items():
        try:
            days[text] = _day(text, order)
        except (ValueError, KeyError):
            cause = f'"{text}" is not a date between {_FIRST_YEAR} and {_LAST_YEAR}'
            remedy = "Write it as year-month-day, such as 2019-02-28."
            raise InputError(table.place(row, column), cause, remedy) from None
    return pd.to_datetime(texts.map(days)).astype("datetime64[s]")


def _order(table: Table, column: str, distinct: pd.Series) -> DateOrder:
    found = {row: match for row, text in distinct.items() if (match := _YEAR_LAST.fullmatch(text))}
    day_first = sum(int(match[1]) > 12 for match in found.values())
    month_first = sum(int(match[2]) > 12 for match in found.values())
    unclear = [row for row, match in found.items() if int(match[1]) != int(match[2])]
    if unclear and day_first == month_first == 0:
        cause = f'"{distinct[unclear[0]]}" could be day/month or month/day, and no other date settles it'
        raise InputError(table.place(unclear[0], column), cause, "Add --date-order dmy or --date-order mdy.")
    return "dmy" if day_first >= month_first else "mdy"


def _day(text: str, order: DateOrder) -> date:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = match[1], match[2] or match[4] or 1, match[3] or match[5] or 1
    elif match := _YEAR_LAST.fullmatch(text):
        year, month, day = (match[3], match[2], match[1]) if order == "dmy" else (match[3], match[1], match[2])
    elif match := _MONTH_NAMED.fullmatch(text):
        year, month, day = match[3], _MONTHS[match[2].lower()], match[1] or 1
    else:
        raise ValueError(text)
    if not _FIRST_YEAR <= int(year) <= _LAST_YEAR:
        raise ValueError(text)
    return date(int(year), int(month), int(day))
