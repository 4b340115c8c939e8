"""The Environment Agency's water quality archive, in its older and its newer columns."""

from riverfit.data_schemas.files.sheet import Sheet
from riverfit.data_schemas.files.tables import row_with, under
from riverfit.data_schemas.formats.dating import dated
from riverfit.data_schemas.formats.results import Measured, Results, Source
from riverfit.data_schemas.formats.screening import NOT_RIVER, leave_out, qualified

_STATION = ["sample.samplingPoint.notation", "samplingPoint.notation"]
_RIVER = "RIVER / RUNNING SURFACE WATER"


def read(sheet: Sheet, source: Source) -> list[Results] | None:
    row = row_with(sheet, _STATION)
    if row is None:
        return None
    table = under(sheet, row)
    material = table.text("sample.sampledMaterialType.label", "sampleMaterialType")
    table = leave_out(table, material, ~material.str.upper().isin([_RIVER, ""]), NOT_RIVER, source)
    table, days = dated(
        table, {"date": table.required(["sample.sampleDateTime", "phenomenonTime"], "the date")}, source
    )
    result = table.required(["result"], "the results")
    name = table.required(["determinand.definition", "determinand.prefLabel", "determinand.label"], "the determinand")
    text = table.cells[result]
    if qualifier := table.column(["resultQualifier.notation"]):
        text = qualified(table, text, qualifier, None, source)
    measured = Measured(result, text, table.cells[name], table.text("determinand.unit.label", "unit"))
    return [Results(table, table.text(*_STATION), days, [measured])]
