"""Dates and periods as they are typed in options."""

import re

import pandas as pd

from riverfit.data_schemas.errors import InputError
from riverfit.data_schemas.panel.grid import Panel

_DATE = re.compile(r"\d{4}(-\d\d(-\d\d)?)?")
_BETWEEN = re.compile(r":|\sto\s|(?<=^\d{4})-(?=\d{4}$)")


def read_period(text: object, option: str, panel: Panel) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last day within the record of "2010", "2010-06" or "2010-06-15", or of two as "2010:2015"."""
    ends = [end.strip() for end in _BETWEEN.split(str(text))]
    remedy = "Write a year or a date such as 2010 or 2010-06-01, or a period such as 2010:2015."
    try:
        if len(ends) > 2 or not all(map(_DATE.fullmatch, ends)):
            raise ValueError(text)
        first, last = pd.Period(ends[0]).start_time, pd.Period(ends[-1]).end_time.normalize()
    except ValueError as error:
        raise InputError(f"option {option}", f'"{text}" cannot be read', remedy) from error
    if last < first:
        raise InputError(f"option {option}", f'"{text}" ends before it begins', remedy)
    start, end = panel.dates[0], panel.dates[-1].to_period(panel.step.period).end_time.normalize()
    if first > end or last < start:
        remedy = f"The record runs from {start:%Y-%m-%d} to {end:%Y-%m-%d}."
        raise InputError(f"option {option}", f'"{text}" lies outside the record', remedy)
    return max(first, start), min(last, end)


def first_step(since: object, panel: Panel) -> int:
    """The step that holds the date."""
    if _BETWEEN.search(str(since)):
        raise InputError(
            "option since", f'"{since}" is a period', "Give its start alone; the run ends with the record."
        )
    return int(panel.dates.searchsorted(read_period(since, "since", panel)[0], side="right")) - 1
