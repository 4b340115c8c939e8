"""Sheets that hold their samples in columns, or several tables one below the other."""

from dataclasses import replace
from itertools import pairwise

import pandas as pd

from data_schemas.dates import looks_like_date
from data_schemas.files.sheet import Sheet
from data_schemas.formats.heading_row import is_number, station_above
from data_schemas.limits import COLUMNS
from data_schemas.tables import heading_key, headings
from data_schemas.words import compact

_TITLE_ROWS = 10


def upright(sheet: Sheet) -> Sheet:
    """Turned, if a row labelled "date" holds the dates of the columns, as in many laboratory reports."""
    keys = set(map(compact, headings("date")))
    naming_dates = [cells for cells in sheet.head.values() if any(heading_key(cell) in keys for cell in cells if cell)]
    if len(sheet.cells) > COLUMNS or not all(any(map(looks_like_date, cells)) for cells in naming_dates):
        return sheet
    for cells in naming_dates:
        label, *rest = [cell for cell in cells if cell]
        if heading_key(label) in keys and (dates := sum(map(looks_like_date, rest))) > 1 and dates >= len(rest) - 2:
            body = sheet.cells[(sheet.cells != "").sum(axis=1) > 1]
            turned = pd.DataFrame(body.to_numpy().T, index=sheet.cells.columns + 1, dtype="str")
            return replace(sheet, cells=turned[(turned != "").any(axis=1)], widths=None, turned=True)
    return sheet


def stacked_tables(sheet: Sheet, row: int) -> list[Sheet]:
    """The sheet, cut above each later row of headings that is not just the one in `row` again."""
    keys, names = {compact(name) for purpose in ("date", "year") for name in headings(purpose)}, sheet.head[row]
    place = next((place for place, name in enumerate(names) if heading_key(name) in keys), None)
    if place is None:
        return [sheet]
    column = sheet.cells[place].loc[row + 1 :]
    worded = [text for text in column[~column.str.match(r"\d")].unique() if heading_key(text) in keys]
    starts = []
    for later in column.index[column.isin(worded)]:
        first = later
        for above in sheet.cells.loc[row + 1 : later - 1].index[::-1][:_TITLE_ROWS]:
            label, *rest = [cell for cell in sheet.cells.loc[above] if cell]
            if not label.endswith(":") and any(looks_like_date(cell) or is_number(cell) for cell in [label, *rest]):
                break
            first = above
        own = sheet.cells.loc[later].tolist()
        titled = station_above(replace(sheet, cells=sheet.cells.loc[first:later]), later)
        if first > column.index[0] and not any(map(looks_like_date, own)) and (titled or own != names):
            starts.append(first)
            names = own
    spans = pairwise([0, *starts, sheet.cells.index[-1] + 1])
    return [replace(sheet, cells=sheet.cells.loc[first : last - 1]) for first, last in spans] if starts else [sheet]
