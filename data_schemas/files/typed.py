"""Workbooks and Parquet files, whose numbers and dates are written out as text that can be read in only one way."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc

from riverfit.data_schemas.files.tables import Sheet, text_frame
from riverfit.data_schemas.limits import COLUMNS, FILE_BYTES, SHEET_CELLS, TABLE_CELLS, require_within
from riverfit.data_schemas.log import DataLog
from riverfit.errors import InputError, listed

_COULD_BE_THOUSANDS = r"^(-?[1-9]\d{0,2}\.\d{3})$"


def read_workbook(path: Path, wanted: Sequence[str], log: DataLog) -> Iterator[Sheet]:
    """The `wanted` sheets, or else the visible ones."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if zipfile.is_zipfile(path):
        _require_sheets_within_limit(path)
        _warn_of_shown_bounds(path, log)
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            if unknown := [title for title in wanted if title not in book.sheet_names]:
                raise InputError(path.name, f'there is no sheet "{unknown[0]}"', f"It has {listed(book.sheet_names)}.")
            for about in book.sheets_metadata:
                if about.typ != SheetTypeEnum.WorkSheet or (wanted and about.name not in wanted):
                    continue
                if not wanted and about.visible != SheetVisibleEnum.Visible:
                    detail = f'{path.name}: the sheet "{about.name}" is hidden, and was not read.'
                    log.warn("sheet not used", detail, file=path.name)
                    continue
                rows = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
                columns = (_exact(pa.array(map(_written, cells), pa.string())) for cells in zip(*rows, strict=True))
                typed = any(isinstance(cell, float) and not cell.is_integer() for row in rows for cell in row)
                yield Sheet(path.name, about.name, text_frame(columns), typed=typed)
    except CalamineError as error:
        cause = f"the workbook is damaged, too large or has a password ({error})"
        raise InputError(path.name, cause, "Open it and save it again, without a password.") from error


def _warn_of_shown_bounds(path: Path, log: DataLog) -> None:
    with zipfile.ZipFile(path) as archive:
        styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    if re.search(rb'formatCode="(&quot;|\\)?&[lg]t;', styles):
        detail = f"{path.name} has a number format that shows < or >. Such cells are read as plain numbers."
        log.warn("format not read", f"{detail} Save the sheet as CSV to keep the sign.", file=path.name)


def read_parquet(path: Path) -> Sheet:
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            about = file.metadata
            require_within(COLUMNS, about.num_columns, path.name, "columns")
            require_within(TABLE_CELLS, about.num_rows * about.num_columns, path.name, "cells")
            size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
            require_within(FILE_BYTES, size, path.name, "bytes when unpacked")
            table = file.read()
        names = [name for name in table.column_names if not name.startswith("__index_level_")]
        columns = (pa.chunked_array([[name], *_cast(table[name]).chunks], pa.large_string()) for name in names)
        return Sheet(path.name, "", text_frame(columns), typed=any(map(_has_fractions, table.columns)))
    except (pa.ArrowException, OSError, KeyError) as error:
        cause = f"the Parquet file is damaged, or holds more than numbers, dates and text ({error})"
        raise InputError(path.name, cause, "Save it again, as one flat table.") from error


def _has_fractions(column: pa.ChunkedArray) -> bool:
    return pa.types.is_floating(column.type) or pa.types.is_decimal(column.type)


def _cast(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    text = pc.fill_null(column.cast(pa.large_string()), "")
    return pc.replace_substring_regex(text, _COULD_BE_THOUSANDS, r"\10") if _has_fractions(column) else text


def _written(cell: Any) -> str:
    """A number that is not whole gets a leading NUL, by which `_exact` knows it."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else f"\0{cell!r}"
    return cell.isoformat() if isinstance(cell, date | datetime) else str(cell)


def _exact(column: pa.Array) -> pa.Array:
    """1.234 becomes 1.2340, which cannot be taken for 1234."""
    marked = pc.replace_substring_regex(column, _COULD_BE_THOUSANDS.replace("^", r"^\x00"), r"\10")
    return pc.utf8_ltrim(marked, "\0")


_CHUNK = 2**22
_XLSX_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([\s/][^>]*)?>")
_REPEATED = re.compile(rb'-repeated="(\d+)"')
_REMEDY = "Delete stray cells far below or to the right of the table, or save it as CSV."


def _require_sheets_within_limit(path: Path) -> None:
    """The reader holds a sheet's whole rectangle, so one cell in the far corner would take all the memory there is."""
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with archive.open(name) as part:
                sizes = _xlsx_sizes if "worksheets/" in name else _ods_sizes if name == "content.xml" else None
                for cells in sizes(part) if sizes else ():
                    require_within(SHEET_CELLS, cells, path.name, "cells in a sheet", _REMEDY)
                while part.read(_CHUNK):  # to its end, where a false size shows as damage
                    pass


def _whole_tags(part: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    while chunk := part.read(_CHUNK):
        whole, end, rest = (rest[-_CHUNK:] + chunk).rpartition(b">")
        yield whole + end


def _xlsx_sizes(part: IO[bytes]) -> Iterator[int]:
    """The size of the rectangle so far."""
    rows = columns = 0
    for text in _whole_tags(part):
        if addresses := _XLSX_CELL.findall(text):
            letters, numbers = zip(*addresses, strict=True)
            last = max(set(letters), key=lambda name: (len(name), name))
            columns = max(columns, sum((letter - 64) * 26**place for place, letter in enumerate(last[::-1])))
            rows = max(rows, *map(int, set(numbers)))
            yield rows * columns


def _ods_sizes(part: IO[bytes]) -> Iterator[int]:
    row = column = columns = 0
    for text in _whole_tags(part):
        for tag, attributes in _ODS_TAG.findall(text):
            count = int(repeated[1]) if (repeated := _REPEATED.search(attributes)) else 1
            if tag == b"table":
                row = columns = 0
            elif tag == b"table-row":
                row, column = row + count, 0
            else:
                column += count
                if b"value-type" in attributes:
                    columns = max(columns, column)
                    yield row * columns
