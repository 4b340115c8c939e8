"""Results from the Water Quality Portal and the USGS Samples service, in the columns of WQX 2 or 3."""

from dataclasses import replace

import pandas as pd

from riverfit.data_schemas.files.sheet import Sheet
from riverfit.data_schemas.files.tables import Table, row_with, under
from riverfit.data_schemas.formats.dating import dated
from riverfit.data_schemas.formats.long import with_fraction
from riverfit.data_schemas.formats.results import Measured, Results, Source
from riverfit.data_schemas.formats.screening import CONTROL, NOT_RIVER, REJECTED, bounded, leave_out, qualified, says
from riverfit.data_schemas.variables.units import parse_unit
from riverfit.data_schemas.words import by_distinct

_COLUMNS = {
    "station": ["MonitoringLocationIdentifier", "Location_Identifier"],
    "date": ["ActivityStartDate", "Activity_StartDate"],
    "name": ["CharacteristicName", "Result_Characteristic"],
    "value": ["ResultMeasureValue", "Result_Measure"],
    "unit": ["ResultMeasure/MeasureUnitCode", "Result_MeasureUnit"],
    "fraction": ["ResultSampleFractionText", "Result_SampleFraction"],
    "basis": ["MethodSpeciationName", "MethodSpecificationName", "Result_MethodSpeciation"],
    "statistic": ["StatisticalBaseCode", "Result_MeasureStatisticalBase"],
    "taxon": ["SubjectTaxonomicName", "ResultBiological_Taxon"],
    "condition": ["ResultDetectionConditionText", "Result_ResultDetectionCondition"],
    "qualifier": ["MeasureQualifierCode", "Result_MeasureQualifierCode"],
    "limit": ["DetectionQuantitationLimitMeasure/MeasureValue", "DetectionLimit_MeasureA"],
    "limit unit": ["DetectionQuantitationLimitMeasure/MeasureUnitCode", "DetectionLimit_MeasureUnitA"],
    "activity": ["ActivityTypeCode"],
    "status": ["ResultStatusIdentifier", "Result_MeasureStatusIdentifier"],
    "medium": ["ActivityMediaName", "Activity_Media"],
    "water": ["ActivityMediaSubdivisionName", "Activity_MediaSubdivision"],
    "place": ["MonitoringLocationTypeName", "Location_Type"],
}


def read(sheet: Sheet, source: Source) -> list[Results] | None:
    row = row_with(sheet, *(_COLUMNS[purpose] for purpose in ("station", "date", "name", "value")))
    if row is None:
        return None
    table = _river_samples(under(sheet, row), source)
    restated = table.text(*_COLUMNS["basis"]).str.fullmatch("as (NO[23]|NH[34]|PO4)")
    table = replace(table, cells=table.cells.iloc[restated.argsort(kind="stable")])  # so that "as N" is the first met
    table, days = dated(table, {"date": table.required(_COLUMNS["date"], "the date")}, source)
    cells = {purpose: table.text(*headings) for purpose, headings in _COLUMNS.items()}

    below, above = says(cells["condition"], "below"), says(cells["condition"], "above")
    text = bounded(cells["value"], pd.Series("", index=days.index).mask(below, "<").mask(above, ">"), cells["limit"])
    if column := table.column(_COLUMNS["qualifier"]):
        text = qualified(table, text, column, cells["limit"], source)
    from_limit = text.str.startswith(("<", ">")) & ~cells["value"].str.contains("[1-9]") & (cells["limit unit"] != "")
    unit = cells["unit"].mask(from_limit, cells["limit unit"]).replace("None", "")
    lacks_basis = by_distinct(unit, lambda text: bool((found := parse_unit(text)) and not found.basis)).astype(bool)
    unit = unit.mask(lacks_basis & (cells["basis"] != ""), unit + " " + cells["basis"])

    name = with_fraction((cells["taxon"] + " " + cells["name"]).str.strip(), cells["fraction"])
    name = name.where(cells["statistic"].isin(["", "Mean"]), name + ", " + cells["statistic"].str.lower())
    taxa = (cells["taxon"] != "") & cells["name"].str.contains(r"(?i)count|density|biomass|abundance|biovolume")
    measured = Measured(table.required(_COLUMNS["value"], "the results"), text, name, unit, taxa)
    return [Results(table, cells["station"], days, [measured])]


def _river_samples(table: Table, source: Source) -> Table:
    activity, status, condition, medium, water, place = (
        table.text(*_COLUMNS[purpose]) for purpose in ("activity", "status", "condition", "medium", "water", "place")
    )
    for text, rows, action in (
        (activity, says(activity, "control"), CONTROL),
        (status, says(status, "rejected"), REJECTED),
        (condition, says(condition, "rejected"), REJECTED),
        (medium, ~medium.str.lower().isin(["", "water", "biological"]), NOT_RIVER),
        (water, ~water.str.lower().isin(["", "surface water"]), NOT_RIVER),
        (place, (place != "") & ~says(place, "river"), NOT_RIVER),
    ):
        table = leave_out(table, text, rows, action, source)
    return table
