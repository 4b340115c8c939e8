"""The formats that are recognised. A format's reader returns None for a sheet that is in another."""

from collections.abc import Iterator
from pathlib import Path

from riverfit.data_schemas.files.opening import read_sheets
from riverfit.data_schemas.files.tables import Sheet
from riverfit.data_schemas.formats.agencies import gauge_series, usgs_rdb, water_quality
from riverfit.data_schemas.formats.common.results import NoRecordsError, Results, Source
from riverfit.data_schemas.formats.layouts import general
from riverfit.errors import InputError, listed, option

FORMATS = {
    "Water Quality Portal or USGS Samples (WQX)": water_quality.read_wqx,
    "Environment Agency archive": water_quality.read_environment_agency,
    "USGS RDB": usgs_rdb.read,
    "National River Flow Archive": gauge_series.read_nrfa,
    "GRDC": gauge_series.read_grdc,
    "gauge series under metadata": gauge_series.read_gauge,
    "table": general.read,
}
"""Tried in this order."""


def read_results(path: Path, source: Source) -> Iterator[tuple[str, Results]]:
    """Each table of records in a file, with the name of its format."""
    others: dict[str, InputError] = {}
    has_records = False
    for sheet in read_sheets(path, source.options, source.log):
        if sheet.cells.empty:
            continue
        try:
            name, tables = _recognised(sheet, source)
        except NoRecordsError as error:
            others[sheet.title] = error
        else:
            has_records = True
            yield from ((name, results) for results in tables)
    if not has_records:
        empty = InputError(path.name, "the file is empty", "It needs a row of headings, and records below it.")
        raise next(iter(others.values()), empty)
    if others:
        detail = f"{path.name}: no dated records were found in {listed(others, 50)}."
        source.log.warn("sheet not used", detail, file=path.name, count=len(others))


def _recognised(sheet: Sheet, source: Source) -> tuple[str, list[Results]]:
    for name, read in FORMATS.items():
        if (tables := read(sheet, source)) is not None:
            return name, tables
    fullest = max(list(sheet.head.values())[:10], key=lambda cells: sum(map(bool, cells)))
    cause = f"no column gives the date; the headings are {listed(filter(None, fullest))}"
    remedy = 'Put a row of headings above the records, and head one column "date".'
    raise NoRecordsError(sheet.name, cause, remedy + option("stations", ""))
