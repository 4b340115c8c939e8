"""The formats that are recognised. A format's reader returns None for a sheet that is in another."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from riverfit.data_schemas.files.opening import read_sheets
from riverfit.data_schemas.files.tables import HEAD_ROWS, Sheet, under
from riverfit.data_schemas.formats import general
from riverfit.data_schemas.formats.agencies import european_quality, gauge_series, hydrometry, usgs_rdb, water_quality
from riverfit.data_schemas.formats.common.heading_row import heading_row, with_units
from riverfit.data_schemas.formats.common.results import NoRecordsError, Results, Source, column_option
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import FileOptions
from riverfit.errors import InputError, listed, option

FORMATS = {
    "Water Quality Portal or USGS Samples (WQX)": water_quality.read_wqx,
    "Environment Agency archive": water_quality.read_environment_agency,
    "USGS RDB": usgs_rdb.read,
    "Naïades or Hub'Eau (SANDRE)": european_quality.read_sandre,
    "Waterbase": european_quality.read_waterbase,
    "Hub'Eau hydrometry": hydrometry.read_hubeau,
    "Water Survey of Canada": hydrometry.read_canada,
    "Environment Agency Hydrology explorer": hydrometry.read_hydrology_explorer,
    "Hydstra": hydrometry.read_hydstra,
    "ZRXP": hydrometry.read_zrxp,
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


def first_rows(path: Path, options: FileOptions, count: int = 5) -> pd.DataFrame:
    """Under the headings of the file's first table, for a user to say what its columns are."""
    for sheet in read_sheets(path, options, DataLog()):
        if not sheet.cells.empty:
            sheet = replace(sheet, cells=sheet.cells.head(HEAD_ROWS))
            names, last = with_units(sheet, heading_row(sheet) or next(iter(sheet.head)))
            return under(sheet, last, names).cells.head(count)
    return pd.DataFrame()


def _recognised(sheet: Sheet, source: Source) -> tuple[str, list[Results]]:
    for name, read in FORMATS.items():
        if (tables := read(sheet, source)) is not None:
            return name, tables
    fullest = max(list(sheet.head.values())[:10], key=lambda cells: sum(map(bool, cells)))
    cause = f"no column gives the date; the headings are {listed(filter(None, fullest))}"
    remedy = (
        "Put a row of headings above the records. If one holds the dates, " + column_option("date", "HEADING") + "."
    )
    raise NoRecordsError(sheet.name, cause, remedy + option("stations", ""))
