"""What the lines outside a table say about it, such as "Station: Mill Bridge"."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from riverfit.data_schemas.files.tables import Sheet, Table, headings
from riverfit.data_schemas.words import compact


def labels_above(sheet: Sheet, row: int) -> dict[str, str]:
    """The lines such as "Station: Mill Bridge" above a row, by their compact label."""
    labels: dict[str, str] = {}
    for number, cells in sheet.head.items():
        filled = [cell for cell in cells if cell]
        if number >= row:
            break
        if match := re.fullmatch(r"[#\s]*([^:=]+)[:=]\s*(\S.*)", filled[0]):
            labels.setdefault(compact(match[1]), match[2])
        elif len(filled) > 1:
            labels.setdefault(compact(filled[0]), filled[1])
        for match in filter(None, (re.fullmatch(r"([^:\d]+): (\S.*)", cell) for cell in filled[1:])):
            labels.setdefault(compact(match[1]), match[2])
    return labels


def stated_above(sheet: Sheet, row: int, purpose: str) -> list[str]:
    """What the lines above a row give under the `headings` of a purpose, such as the code for no value."""
    labels = labels_above(sheet, row)
    return [labels[key] for key in map(compact, headings(purpose)) if key in labels]


def station_above(sheet: Sheet, row: int) -> str:
    return next(iter(stated_above(sheet, row, "station_labels")), "")


def stations_between(table: Table, row: int) -> pd.Series | str:
    """For a table without a column of stations: the one named above it, and any named between its records."""
    sheet, first = table.sheet, station_above(table.sheet, row)
    others = sheet.cells.loc[row + 1 :].drop(index=table.cells.index, errors="ignore")
    lines = (replace(sheet, cells=others.loc[[number]]) for number in others.index)
    named = {line.cells.index[0]: name for line in lines if (name := station_above(line, line.cells.index[0] + 1))}
    if not named:
        return first
    latest = np.searchsorted(list(named), table.cells.index)
    return pd.Series(pd.array([first, *named.values()], dtype="str").take(latest), index=table.cells.index)
