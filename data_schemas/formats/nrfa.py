"""A series from the UK National River Flow Archive: rows of section, key and value, then date, value and flag."""

from data_schemas.files.sheet import Sheet
from data_schemas.formats.dating import dated
from data_schemas.formats.results import Measured, Results, Source
from data_schemas.formats.screening import qualified
from data_schemas.tables import under

_SECTIONS = ("file", "database", "station", "dataType", "data")


def read(sheet: Sheet, source: Source) -> list[Results] | None:
    rows = {row: cells for row, cells in sheet.head.items() if len(cells) > 2 and cells[0] in _SECTIONS}
    about = {(cells[0], cells[1]): cells[2] for cells in rows.values()}
    if not {("station", "id"), ("dataType", "parameter"), ("dataType", "units")} <= set(about):
        return None
    table, days = dated(under(sheet, max(rows), ["date", "value", "flag"]), {"date": "date"}, source)
    text = qualified(table, table.cells["value"], "flag", None, source)
    name = about["dataType", "parameter"]
    if about.get(("dataType", "id"), "gdf") not in ("gdf", "gmf"):  # naturalised flows and peaks are other variables
        name = about.get(("dataType", "name"), name)
    return [Results(table, about["station", "id"], days, [Measured("value", text, name, about["dataType", "units"])])]
