"""Measuring a zipped workbook before it is read.

The reader holds each sheet's whole rectangle, so one cell in the far corner would take all the memory there is.
"""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from riverfit.data_schemas.limits import SHEET_CELLS, require_within

_CHUNK = 2**22
_XLSX_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)([\s/][^>]*)?>")
_REPEATED = re.compile(rb'-repeated="(\d+)"')
_REMEDY = "Delete stray cells far below or to the right of the table, or save it as CSV."


def require_sheets_within_limit(path: Path) -> None:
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
