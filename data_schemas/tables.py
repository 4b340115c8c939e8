"""A delimited text file as a table of text, every row knowing its line in the file."""

import codecs
import csv
import io
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from data_schemas.errors import InputError, listed
from data_schemas.log import DataLog

_SEPARATORS = ",;\t"
_PREAMBLE = re.compile(r'[\s,;"]*(#(?![,;\t]).*|sep=.*)?')
_SAVE_AS = 'Save the table as "CSV UTF-8" and try again.'


@dataclass(frozen=True)
class Table:
    name: str
    cells: pd.DataFrame
    """Stripped text, indexed by line number."""
    separator: str

    def column(self, names: Collection[str]) -> str | None:
        """The column headed by the earliest of `names`, whatever its case and punctuation."""
        headings = {plain(heading): heading for heading in reversed(self.cells.columns)}
        return next((headings[name] for name in names if name in headings), None)

    def required(self, names: Collection[str], purpose: str) -> str:
        found = self.column(names)
        if found is None:
            cause = f"no column gives {purpose}; the headings are {listed(self.cells.columns)}"
            raise InputError(
                self.name, cause, f'Put the headings in the first row, and name one "{next(iter(names))}".'
            )
        return found

    def filled(self, column: str) -> pd.Series:
        """A column that may have no empty cell."""
        empty = self.cells[column] == ""
        if empty.any():
            raise InputError(self.place(empty.idxmax(), column), "the cell is empty", "Fill it in, or delete the row.")
        return self.cells[column]

    def place(self, row: object, column: str) -> str:
        return f'{self.name}, row {row}, column "{column}"'


def plain(text: str) -> str:
    """Lower-case words with single spaces: the form in which names are compared."""
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def read_table(path: Path, log: DataLog) -> Table:
    """Empty rows are skipped, and so are comments (#) and Excel's "sep=" above the headings."""
    lines = io.StringIO(_decoded(path, log), newline="").readlines()
    skipped = next((n for n, line in enumerate(lines) if not _PREAMBLE.fullmatch(line.strip())), None)
    if skipped is None:
        raise InputError(path.name, "the file is empty", "It needs a row of headings, and records below it.")
    separator = max(_SEPARATORS, key=lambda mark: len(next(csv.reader([lines[skipped][:50_000]], delimiter=mark))))
    reader = csv.reader(lines[skipped:], delimiter=separator, strict=True)
    rows, line = {}, skipped + 1
    try:
        for row in reader:
            cells = [cell.replace("\u00a0", " ").strip() for cell in row]
            if any(cells):
                rows[line] = cells
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        remedy = "Look for a quotation mark that is not closed."
        raise InputError(f"{path.name}, row {line}", f"the row cannot be read ({error})", remedy) from error
    headings = rows.pop(skipped + 1)
    if not rows:
        raise InputError(path.name, "there are no records below the headings", "Check that this is the right file.")
    return Table(path.name, _rectangle(path.name, headings, rows, log), separator)


def _decoded(path: Path, log: DataLog) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(path, f"the file cannot be opened ({error.strerror})", "Check its name and folder.") from error
    encoding = "utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or (encoding != "utf-16" and b"\0" in raw):
        raise InputError(path.name, "this is a workbook or another kind of file, not CSV text", _SAVE_AS)
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        try:
            text = raw.decode("cp1252")
        except UnicodeDecodeError as error:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(f"{path.name}, row {line}", "the text is in an unknown encoding", _SAVE_AS) from error
    detail = f"{path.name} is not UTF-8 and was read as Western European text. If names look wrong: {_SAVE_AS}"
    log.warn("encoding assumed", detail, file=path.name)
    return text


def _rectangle(name: str, headings: list[str], rows: dict[int, list[str]], log: DataLog) -> pd.DataFrame:
    width = len(headings)
    for line, cells in rows.items():
        if any(cells[width:]):
            cause = f"the row has {len(cells)} cells but there are {width} headings"
            remedy = "Put quotation marks round text that holds a comma, and write numbers without commas."
            raise InputError(f"{name}, row {line}", cause, remedy)
    short = [line for line, cells in rows.items() if any(headings[len(cells) :])]
    if short:
        detail = f"{name} has rows with fewer cells than headings ({len(short)}, the first is row {short[0]}). "
        log.warn("short rows", detail + "Their last columns were taken as empty.", file=name, count=len(short))
    padded = [(cells + [""] * width)[:width] for cells in rows.values()]
    table = pd.DataFrame(padded, index=list(rows), dtype=object)
    table.columns = [heading or f"column {number}" for number, heading in enumerate(headings, start=1)]
    if table.columns.has_duplicates:
        repeated = listed(table.columns[table.columns.duplicated()].unique())
        raise InputError(name, f"more than one column is headed {repeated}", "Give each column its own heading.")
    return table.loc[:, [bool(heading) or table.iloc[:, n].any() for n, heading in enumerate(headings)]]
