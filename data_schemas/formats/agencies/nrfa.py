"""A series from the UK National River Flow Archive: rows of section, key and value, then date, value and flag."""

from riverfit.data_schemas.files.sheet import Sheet
from riverfit.data_schemas.files.tables import under
from riverfit.data_schemas.formats.dating import dated
from riverfit.data_schemas.formats.results import Measured, Results, Source
from riverfit.data_schemas.formats.screening import qualified
from riverfit.data_schemas.words import compact

_SECTIONS = ("file", "database", "station", "datatype", "data")


def read(sheet: Sheet, source: Source) -> list[Results] | None:
    rows = {row: cells for row, cells in sheet.head.items() if len(cells) > 2 and compact(cells[0]) in _SECTIONS}
    about = {(compact(cells[0]), compact(cells[1])): cells[2] for cells in rows.values()}
    if not {("station", "id"), ("datatype", "parameter"), ("datatype", "units")} <= set(about):
        return None
    table, days = dated(under(sheet, max(rows), ["date", "value", "flag"]), {"date": "date"}, source)
    text = qualified(table, table.cells["value"], "flag", None, source)
    name = about["datatype", "parameter"]
    if about.get(("datatype", "id"), "gdf") not in ("gdf", "gmf"):  # naturalised flows and peaks are other variables
        name = about.get(("datatype", "name"), name)
    return [Results(table, about["station", "id"], days, [Measured("value", text, name, about["datatype", "units"])])]
