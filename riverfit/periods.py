"""Dates and periods as they are typed in options."""

import re

import pandas as pd

from data_schemas.errors import InputError

_DATE = re.compile(r"\d{4}(-\d\d(-\d\d)?)?")


def read_period(text: object, option: str, dates: pd.DatetimeIndex) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and last day of "2010", "2010-06" or "2010-06-15", or of two of them as "2010:2015"."""
    ends = [end.strip() for end in re.split(r":|\sto\s|(?<=^\d{4})-(?=\d{4}$)", str(text))]
    remedy = "Write a year or a date such as 2010 or 2010-06-01, or a period such as 2010:2015."
    try:
        if len(ends) > 2 or not all(map(_DATE.fullmatch, ends)):
            raise ValueError(text)
        first, last = pd.Period(ends[0]).start_time, pd.Period(ends[-1]).end_time.normalize()
    except ValueError as error:
        raise InputError(f"option {option}", f'"{text}" cannot be read', remedy) from error
    if last < first:
        raise InputError(f"option {option}", f'"{text}" ends before it begins', remedy)
    if first > dates[-1] or (last < dates[0] and option != "since"):
        remedy = f"The record runs from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}."
        raise InputError(f"option {option}", f'"{text}" lies outside the record', remedy)
    return first, last
