"""One gauge's series below a block of metadata, as hydrological services export it."""

import re

from riverfit.data_schemas.files.content import is_number
from riverfit.data_schemas.files.tables import Sheet, heading_key, heading_keys, headings, under
from riverfit.data_schemas.formats.common.dating import dated
from riverfit.data_schemas.formats.common.heading_row import first_dated_row
from riverfit.data_schemas.formats.common.metadata import labels_above, stated_above, stations_between
from riverfit.data_schemas.formats.common.results import Measured, Results, Source
from riverfit.data_schemas.formats.common.screening import qualified
from riverfit.data_schemas.options import Decimal
from riverfit.data_schemas.variables.units import mended, parse_unit
from riverfit.data_schemas.variables.vocabulary import identify
from riverfit.data_schemas.words import compact, mentions, worded

_SYMBOLS = {"Q": "discharge", "S": "water level", "W": "water level", "H": "water level", "WT": "water temperature"}
"""As WISKI and KiWIS name their parameters."""
_NRFA_SECTIONS = ("file", "database", "station", "datatype", "data")


def read_gauge(sheet: Sheet, source: Source) -> list[Results] | None:
    """One gauge's series under a block of metadata that says what it is, as many hydrological services export it."""
    first = first_dated_row(sheet)
    above = [row for row in sheet.head if row < (first or 0)]
    if first is None or not above or sum(map(bool, sheet.head[first])) < 2:
        return None
    names = sheet.head[above[-1]]
    keys = [heading_key(name) for name in names]
    if set(keys) & heading_keys("station", "variable") and not names[0].endswith(":"):
        return None
    wanted = [key for key in map(compact, [*headings("mean_value"), *headings("value")]) if key in keys[1:]]
    headless = sum(map(bool, names)) < 2 or names[0].endswith(":")
    numbers = [place for place, cell in enumerate(sheet.head[first]) if place and is_number(cell)]
    quantity = _quantity(sheet, above) if len(above) > 1 or any(":" in name for name in names[2:]) else None
    if not quantity or not (wanted or (headless and len(numbers) <= 1)):
        return None

    place = keys.index(wanted[0]) if wanted else (numbers or [1])[0]
    table = under(sheet, above[-1], names if wanted else ["date", *[""] * (place - 1), "value"])
    date, value = table.cells.columns[0], names[place] if wanted else "value"
    table, days = dated(table, {"date": date}, source)
    source.note_unused(table, [column for column in table.cells if column not in (date, value)], 8)
    station = source.options.station or stations_between(table, first)
    columns = [Measured(value, table.cells[value], *quantity)]
    mark: Decimal | None = "point" if names[0] == "#Timestamp" else None  # KiWIS
    return [Results(table, station, days, columns, mark, stated_above(sheet, first, "missing_labels"))]


def _quantity(sheet: Sheet, rows: list[int]) -> tuple[str, str] | None:
    """The known variable that the metadata name, and its unit."""
    below, text = rows[-1] + 1, " ".join(sheet.line(row) for row in rows)
    stated = [name.partition(",")[0] for name in stated_above(sheet, below, "variable_labels")]
    stated, units = [_SYMBOLS.get(name, name) for name in stated], stated_above(sheet, below, "unit_labels")
    words = [word for word in re.findall(r"[^\W\d_]{4,}", text) if (term := identify(word)) and term.role == "flow"]
    for word, unit in re.findall(r"([^\W\d_]{4,})\s*(?:[(\[]|in )([^()\[\]]+?)(?:[)\]]|(?<=/s))", text):
        if identify(word) and parse_unit(mended(unit)):
            stated, units = [*stated, word], [*units, unit]
    if not (stated or (words and units)):
        return None
    series = worded(" ".join(stated_above(sheet, below, "series_labels")))
    statistic = next((f", {name}" for name in ("maximum", "minimum") if mentions(series, [name, name[:3]])), "")
    return [*stated, *words][0] + statistic, [*units, ""][0]


def read_nrfa(sheet: Sheet, source: Source) -> list[Results] | None:
    """A series from the UK National River Flow Archive: rows of section, key and value, then date, value and flag."""
    rows = {row: cells for row, cells in sheet.head.items() if len(cells) > 2 and compact(cells[0]) in _NRFA_SECTIONS}
    about = {(compact(cells[0]), compact(cells[1])): cells[2] for cells in rows.values()}
    if not {("station", "id"), ("datatype", "parameter"), ("datatype", "units")} <= set(about):
        return None
    table, days = dated(under(sheet, max(rows), ["date", "value", "flag"]), {"date": "date"}, source)
    text = qualified(table, table.cells["value"], "flag", None, source)
    name = about["datatype", "parameter"]
    if about.get(("datatype", "id"), "gdf") not in ("gdf", "gmf"):  # naturalised flows and peaks are other variables
        name = about.get(("datatype", "name"), name)
    return [Results(table, about["station", "id"], days, [Measured("value", text, name, about["datatype", "units"])])]


def read_grdc(sheet: Sheet, source: Source) -> list[Results] | None:
    """A station's discharge from the Global Runoff Data Centre."""
    row = next((row for row, cells in sheet.head.items() if cells[0] == "YYYY-MM-DD"), 0)
    about = labels_above(sheet, row)
    if "grdcno" not in about:
        return None
    table, days = dated(under(sheet, row), {"date": "YYYY-MM-DD"}, source)
    value = table.required(["Value", "Original"], "the discharge")
    text = table.cells[value]
    if calculated := table.column(["Calculated"]):  # GRDC's own figure, where the provider gave none
        text = text.mask(text.str.startswith("-999"), table.cells[calculated])
    unit = about.get("unitofmeasure") or about.get("unit", "")
    return [Results(table, about["grdcno"], days, [Measured(value, text, "discharge", unit)], "point")]
