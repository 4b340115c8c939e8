"""A station's discharge from the Global Runoff Data Centre."""

from riverfit.data_schemas.files.sheet import Sheet
from riverfit.data_schemas.files.tables import under
from riverfit.data_schemas.formats.dating import dated
from riverfit.data_schemas.formats.metadata import labels_above
from riverfit.data_schemas.formats.results import Measured, Results, Source


def read(sheet: Sheet, source: Source) -> list[Results] | None:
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
