"""The results of all files as numbers, each still under the station and the name that its own file gave it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from riverfit.data_schemas.files.cells import Kind
from riverfit.data_schemas.files.numbers import Numbers, arrow, count_marks, read_numbers, table_mark
from riverfit.data_schemas.formats.common.results import Measured, Results, Source
from riverfit.data_schemas.formats.recognition import read_results
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import ReadOptions
from riverfit.errors import InputError, listed, option


class Label(NamedTuple):
    name: str
    unit: str
    file: str
    column: str
    wide: bool
    """It has a column to itself."""
    taxon: bool


class StationLabel(NamedTuple):
    name: str
    """Empty if the table names no station."""
    file: str
    fallback: str
    """The name of its sheet, or of its file."""


@dataclass
class Measurements:
    labels: list[Label] = field(default_factory=list)
    sites: list[StationLabel] = field(default_factory=list)
    formats: dict[str, str] = field(default_factory=dict)
    """By file or sheet."""
    values: list[pd.DataFrame] = field(default_factory=list)
    """Columns: site and label (places in those lists), date, row, value and censored. NaN is a bare non-detect."""
    irregular: list[pd.DataFrame] = field(default_factory=list)
    """The cells that are not plain numbers: site, label, date, row, kind and text."""


def read_measurements(paths: Sequence[Path], options: ReadOptions, known: list[Label], log: DataLog) -> Measurements:
    collected = Measurements(list(known))
    for path in paths:
        source = Source(options.of_file(path), log)
        for form, results in read_results(path, source):
            collected.formats[results.table.name] = form
            _add(collected, results, source)
            del results  # its text, before the next file is read
        pa.default_memory_pool().release_unused()
    return collected


def _add(collected: Measurements, results: Results, source: Source) -> None:
    table, sheet = results.table, results.table.sheet
    site, names = _codes(results.station, len(table.cells))
    first_site = len(collected.sites)
    collected.sites += [StationLabel(name, table.name, sheet.title or Path(sheet.file).stem) for name in names]
    filled = [(measured.text != "").to_numpy() for measured in results.columns]
    texts = [_rows(arrow(measured.text), rows) for measured, rows in zip(results.columns, filled, strict=True)]
    marks = [count_marks(text) for text in texts]
    common, stated = table_mark(texts, marks, sheet.typed) or results.decimal, source.options.decimal
    if common:
        source.log.infer(sheet.file, "decimal", common)
    if common == "comma" and not stated:
        source.log.note("decimal commas", f"Commas in the numbers of {table.name} are decimal marks.", file=table.name)

    numbers_of_rows, days = table.cells.index.to_numpy(np.int32), results.date.to_numpy()
    missing = [*source.options.missing, *results.missing]
    for measured, rows, text, counts in zip(results.columns, filled, texts, marks, strict=True):
        if not rows.any():
            if isinstance(measured.variable, str):
                detail = f'"{measured.variable}" has no values in {table.name}.'
                source.log.warn("no values", detail, variable=measured.variable, file=table.name)
            continue
        if "" in names and not isinstance(results.station, str):
            _require_filled(site == names.index(""), rows, "station", results)
        mark = stated or (counts.usual if counts.comma or not sheet.typed else None) or common
        numbers = read_numbers(text, mark, all(counts) and not stated, missing, sheet)
        where = {"site": site[rows] + first_site, "label": _labels(collected, results, measured, rows, numbers)}
        cells = pd.DataFrame(where | {"date": days[rows], "row": numbers_of_rows[rows]}, copy=False)
        irregular, usable = numbers.kind != Kind.NUMBER, numbers.kind <= Kind.NO_LIMIT
        if irregular.any():
            written = pd.array(_rows(text, irregular), dtype="str")
            collected.irregular.append(cells[irregular].assign(kind=numbers.kind[irregular], text=written))
        cells = cells.assign(value=numbers.value, censored=numbers.censored)
        collected.values.append(cells if usable.all() else cells[usable])
        if mark is None and sheet.separator in ("\t", "|") and (numbers.value % 1 > 0).any():
            detail = f'{table.name}: points in "{measured.heading}" were read as decimal points. If they mark thousands'
            remedy = option("decimal=comma", "add --decimal comma")
            source.log.warn("decimal points assumed", f"{detail}, " + remedy + ".", file=table.name)


def _labels(
    collected: Measurements, results: Results, measured: Measured, rows: NDArray[np.bool_], numbers: Numbers
) -> NDArray[np.int32]:
    """Add the column's labels, and return that of each filled cell."""
    name, names = _codes(measured.variable, len(rows))
    if "" in names:
        _require_filled(name == names.index(""), rows, "variable", results)
    unit, units = _codes(measured.unit, len(rows))
    unit, stated = unit[rows], len(units)
    if numbers.unit is not None:
        in_cell, cell_units = _codes(numbers.unit, len(unit))
        unit, units = np.where(numbers.unit != "", in_cell + len(units), unit), units + cell_units
    taxon = np.broadcast_to(measured.taxa, rows.shape)[rows]
    codes, distinct = np.zeros(len(unit), np.int32), np.zeros(1, int)
    if len(names) * len(units) > 1 or taxon.any():
        codes, distinct = pd.factorize((name[rows].astype(np.int64) * len(units) + unit) * 2 + taxon)
    if numbers.unit is not None:  # the column's own unit counts as met first
        order = np.argsort(distinct // 2 % len(units) >= stated, kind="stable")
        codes, distinct = np.argsort(order).astype(np.int32)[codes], distinct[order]
    first, file, wide = len(collected.labels), results.table.name, isinstance(measured.variable, str)
    for key in distinct:
        name_code, unit_code = divmod(key // 2, len(units))
        collected.labels.append(Label(names[name_code], units[unit_code], file, measured.heading, wide, bool(key % 2)))
    return (codes + first).astype(np.int32)


def _codes(text: pd.Series | str, length: int) -> tuple[NDArray[np.int32], list[str]]:
    if isinstance(text, str):
        return np.zeros(length, np.int32), [text]
    codes, distinct = pd.factorize(text)
    return codes.astype(np.int32), distinct.tolist()


def _rows(text: pa.Array, wanted: NDArray[np.bool_]) -> pa.Array:
    return text if wanted.all() else text.filter(pa.array(wanted))


def _require_filled(empty: NDArray[np.bool_], rows: NDArray[np.bool_], what: str, results: Results) -> None:
    if len(lacking := results.table.cells.index[empty & rows]):
        more = f" (nor in rows {listed(lacking[1:].unique(), 3, quote='')})" if lacking.nunique() > 1 else ""
        where = f"{results.table.name}, row {lacking[0]}"
        raise InputError(where, f"no {what} is given for the result{more}", "Fill it in, or delete the row.")
