"""Workbooks and Parquet files, whose numbers and dates are written out as text that can be read in only one way."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from riverfit.data_schemas.files.sheet import Sheet, text_frame
from riverfit.data_schemas.files.sheet_size import require_sheets_within_limit
from riverfit.data_schemas.limits import COLUMNS, FILE_BYTES, TABLE_CELLS, require_within
from riverfit.data_schemas.log import DataLog
from riverfit.errors import InputError, listed

_COULD_BE_THOUSANDS = r"^(-?[1-9]\d{0,2}\.\d{3})$"


def read_workbook(path: Path, wanted: Sequence[str], log: DataLog) -> Iterator[Sheet]:
    """The `wanted` sheets, or else the visible ones."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if zipfile.is_zipfile(path):
        require_sheets_within_limit(path)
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
