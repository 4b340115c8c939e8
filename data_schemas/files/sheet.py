"""A sheet as a rectangle of text, before anything is known of its headings."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

HEAD_ROWS = 200
"""Headings are looked for this far down."""
_SPACES = " \t\r\n\u00a0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_KEPT_AS_TEXT = r"""^(?:="(.*)"|'([-+=@\d].*))$"""


@dataclass(frozen=True)
class Sheet:
    file: str
    title: str
    """Of a workbook's sheet."""
    cells: pd.DataFrame
    """Trimmed text, indexed by the row number that a spreadsheet shows. Empty rows are left out."""
    separator: str = ""
    widths: NDArray[np.int32] | None = None
    """For delimited text: the number of cells in each row, by row number less 1."""
    typed: bool = False
    """Some fractions were stored as numbers, and the points in those are ours."""
    transposed: bool = False
    """Its rows are the file's columns."""

    @property
    def name(self) -> str:
        name = f'{self.file}, sheet "{self.title}"' if self.title else self.file
        return f"{name} (with its columns read as rows)" if self.transposed else name

    @cached_property
    def head(self) -> dict[int, list[str]]:
        """The first rows, by number."""
        top = self.cells.head(HEAD_ROWS)
        return dict(zip(top.index, top.to_numpy().tolist(), strict=True))

    def line(self, row: int) -> str:
        """A row's text, for titles and comments that the separator has cut up."""
        return " ".join(cell for cell in self.cells.loc[row] if cell)


def text_frame(columns: Iterable[pa.Array | pa.ChunkedArray]) -> pd.DataFrame:
    """The `cells` of a sheet, from its columns of text."""
    cleaned = {}
    filled: NDArray[np.bool_] | bool = False
    for number, column in enumerate(columns):
        text = pc.utf8_trim(column, _SPACES)
        if any(pc.any(pc.starts_with(text, mark)).as_py() for mark in ("'", '="')):  # a spreadsheet's text marks
            text = pc.replace_substring_regex(text, _KEPT_AS_TEXT, r"\1\2")
        filled = filled | np.asarray(pc.not_equal(text, ""))
        cleaned[number] = pd.Series(pd.array(text, dtype="str"))
    cells = pd.DataFrame(cleaned, copy=False)
    cells.index += 1
    return cells if np.all(filled) or cells.empty else cells[filled]
