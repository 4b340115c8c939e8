"""Water quality in the French SANDRE codes, as Naïades and Hub'Eau give it, and in the EEA's Waterbase."""

import pandas as pd

from riverfit.data_schemas.files.tables import Sheet, row_with, under
from riverfit.data_schemas.formats.common.dating import dated
from riverfit.data_schemas.formats.common.results import Measured, Results, Source
from riverfit.data_schemas.formats.common.screening import NOT_RIVER, REJECTED, bounded, leave_out, matches
from riverfit.data_schemas.formats.layouts.long import with_fraction
from riverfit.data_schemas.formats.structure.repeats import told_apart
from riverfit.data_schemas.words import by_distinct, plain

_SANDRE = {
    "station": ["CdStationMesureEauxSurface", "code_station"],
    "date": ["DatePrel", "date_prelevement"],
    "name": ["LbLongParamètre", "libelle_parametre", "LbCourtParamètre"],
    "value": ["RsAna", "resultat"],
    "remark": ["CdRqAna", "code_remarque"],
    "unit": ["SymUniteMesure", "symbole_unite"],
    "medium": ["LbSupport", "libelle_support"],
    "fraction": ["LbFractionAnalysee", "libelle_fraction"],
    "status": ["LbQualAna", "libelle_qualification"],
    "limit": ["LqAna", "limite_quantification"],
}
_REMARKS = {"2": "<", "7": "<", "9": "<", "10": "<", "3": ">", "8": ">"}
"""Below the limit of detection, a trace, a count below, below the limit of quantification; saturated, a count above."""
_NO_RESULT = ("0", "5")
_WATERBASE_FRACTIONS = {"W": "", "W-DIS": "dissolved", "W-SPM": "suspended", "": ""}


def read_sandre(sheet: Sheet, source: Source) -> list[Results] | None:
    row = row_with(sheet, *(_SANDRE[purpose] for purpose in ("station", "date", "name", "value", "remark")))
    if row is None:
        return None
    table = under(sheet, row)
    medium, status, remark = (table.text(*_SANDRE[purpose]) for purpose in ("medium", "status", "remark"))
    table = leave_out(table, medium, ~medium.str.lower().isin(["", "eau", "air"]), NOT_RIVER, source)
    table = leave_out(table, status, matches(status, "rejected"), REJECTED, source)
    table = leave_out(table, "remark code " + remark, remark.isin(_NO_RESULT), REJECTED, source)
    table, days = dated(table, {"date": table.required(_SANDRE["date"], "the date")}, source)
    cells = {purpose: table.text(*names) for purpose, names in _SANDRE.items()}
    signs = cells["remark"].str.removesuffix(".0").map(_REMARKS).fillna("").astype("str")
    fractions = by_distinct(cells["fraction"], lambda text: "dissolved" * ("filtree" in plain(text))).astype("str")
    text = bounded(cells["value"], signs, cells["limit"])
    value = table.required(_SANDRE["value"], "the results")
    return [
        Results(
            table,
            cells["station"],
            days,
            [Measured(value, text, with_fraction(cells["name"], fractions), cells["unit"])],
        )
    ]


def read_waterbase(sheet: Sheet, source: Source) -> list[Results] | None:
    """The disaggregated data."""
    row = row_with(sheet, ["monitoringSiteIdentifier"], ["phenomenonTimeSamplingDate"], ["resultObservedValue"])
    if row is None:
        return None
    table = under(sheet, row)
    category, matrix = table.text("parameterWaterBodyCategory"), table.text("procedureAnalysedMatrix")
    worded = category.replace({"GW": "groundwater", "LW": "lake", "TW": "transitional water", "CW": "coastal water"})
    table = leave_out(table, worded, ~category.isin(["", "RW"]), NOT_RIVER, source)
    table = leave_out(table, matrix, ~matrix.isin(list(_WATERBASE_FRACTIONS)), NOT_RIVER, source)
    table, days = dated(table, {"date": table.required(["phenomenonTimeSamplingDate"], "the date")}, source)
    names = table.cells[
        table.required(["observedPropertyDeterminandLabel", "observedPropertyDeterminandCode"], "the determinand")
    ]
    fractions = table.text("procedureAnalysedMatrix").replace(_WATERBASE_FRACTIONS)
    below = table.text("resultQualityObservedValueBelowLOQ").str.lower().isin(["1", "1.0", "true"])
    value, limit = table.required(["resultObservedValue"], "the results"), table.text("procedureLOQValue")
    text = bounded(
        table.cells[value].mask(below & (limit != ""), ""), pd.Series("", days.index).mask(below, "<"), limit
    )
    measured = Measured(value, text, with_fraction(names, fractions), table.text("resultUom"))
    results = Results(table, table.text("monitoringSiteIdentifier"), days, [measured], "point")
    return [told_apart(results, table.columns(["parameterSampleDepth"]), [], source.averaging())]
