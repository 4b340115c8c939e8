"""The layouts that are recognised. A format is a module whose `read` returns None for a sheet that is not its own."""

from collections.abc import Iterator
from pathlib import Path

from data_schemas.errors import InputError, listed
from data_schemas.files import read_sheets
from data_schemas.files.sheet import Sheet
from data_schemas.formats import environment_agency, gauge, general, grdc, nrfa, usgs_rdb, wqx
from data_schemas.formats.results import Results, Source

FORMATS = {
    "Water Quality Portal or USGS Samples (WQX)": wqx.read,
    "Environment Agency archive": environment_agency.read,
    "USGS RDB": usgs_rdb.read,
    "National River Flow Archive": nrfa.read,
    "GRDC": grdc.read,
    "gauge series under metadata": gauge.read,
    "table": general.read,
}
"""Tried in this order."""


def read_results(path: Path, source: Source) -> Iterator[tuple[str, Results]]:
    """Each table of records in a file, with the name of its format."""
    others: list[Sheet] = []
    found = False
    for sheet in read_sheets(path, source.options, source.log):
        if sheet.cells.empty:
            continue
        for name, read in FORMATS.items():
            if (tables := read(sheet, source)) is not None:
                found = True
                yield from ((name, results) for results in tables)
                break
        else:
            others.append(sheet)
    if not found and not others:
        raise InputError(path.name, "the file is empty", "It needs a row of headings, and records below it.")
    if not found:
        first = listed(filter(None, max(list(others[0].head.values())[:10], key=lambda cells: sum(map(bool, cells)))))
        remedy = 'Put a row of headings above the records, and head one column "date".'
        raise InputError(others[0].name, f"no column gives the date; the headings are {first}", remedy)
    if others:
        detail = f"{path.name}: no dated records were found in {listed((sheet.title for sheet in others), 50)}."
        source.log.warn("sheet not used", detail, file=path.name, count=len(others))
