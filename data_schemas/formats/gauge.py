"""One gauge's series under a block of metadata that says what it is, as many hydrological services export it."""

import re

from riverfit.data_schemas.files.sheet import Sheet
from riverfit.data_schemas.files.tables import heading_key, headings, under
from riverfit.data_schemas.formats.dating import dated
from riverfit.data_schemas.formats.heading_row import first_dated_row, is_number
from riverfit.data_schemas.formats.metadata import labels_above, missing_above, stations_between
from riverfit.data_schemas.formats.results import Measured, Results, Source
from riverfit.data_schemas.variables.units import parse_unit
from riverfit.data_schemas.variables.vocabulary import identify
from riverfit.data_schemas.words import compact
from riverfit.errors import listed

_NAMING = ("parameter", "variable", "messgrosse", "exportzeitreihe", "grandeur")


def read(sheet: Sheet, source: Source) -> list[Results] | None:
    first = first_dated_row(sheet)
    above = [row for row in sheet.head if row < (first or 0)]
    if first is None or len(above) < 2 or sum(map(bool, sheet.head[first])) < 2:
        return None
    names = sheet.head[above[-1]]
    keys = [heading_key(name) for name in names]
    if set(keys) & set(map(compact, [*headings("station"), *headings("variable")])) and not names[0].endswith(":"):
        return None
    wanted = [key for key in map(compact, [*headings("mean_value"), *headings("value")]) if key in keys[1:]]
    headless = sum(map(bool, names)) < 2 or names[0].endswith(":")
    numbers = [place for place, cell in enumerate(sheet.head[first]) if place and is_number(cell)]
    quantity = _quantity(sheet, above)
    if not quantity or not (wanted or (headless and len(numbers) <= 1)):
        return None

    place = keys.index(wanted[0]) if wanted else (numbers or [1])[0]
    table = under(sheet, above[-1], names if wanted else ["date", *[""] * (place - 1), "value"])
    date, value = table.cells.columns[0], names[place] if wanted else "value"
    table, days = dated(table, {"date": date}, source)
    if unused := [column for column in table.cells if column not in (date, value)]:
        source.log.note("column not used", f"{table.name}: {listed(unused)}", file=table.name, count=len(unused))
    station = source.options.station or stations_between(table, first)
    columns = [Measured(value, table.cells[value], *quantity)]
    return [Results(table, station, days, columns, missing=missing_above(sheet, first))]


def _quantity(sheet: Sheet, rows: list[int]) -> tuple[str, str] | None:
    """The known variable that the metadata name, and its unit."""
    labels, text = labels_above(sheet, rows[-1] + 1), " ".join(sheet.line(row) for row in rows)
    stated = [labels[key].partition(",")[0] for key in _NAMING if key in labels]
    units = [labels[key] for key in map(compact, headings("unit_words")) if key in labels]
    words = [word for word in re.findall(r"[^\W\d_]{4,}", text) if (found := identify(word)) and found.role == "flow"]
    for word, unit in re.findall(r"([^\W\d_]{4,})\s*[(\[]([^()\[\]]+)[)\]]", text):
        if identify(word) and parse_unit(unit):
            stated, units = [*stated, word], [*units, unit]
    return ([*stated, *words][0], [*units, ""][0]) if stated or (words and units) else None
