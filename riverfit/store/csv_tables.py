"""Tables as CSV that a spreadsheet opens without running anyone's text as a formula."""

import re
from pathlib import Path
from typing import TextIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_FORMULA = re.compile(r"'*(?:[=@\t\r]|[+-].)", re.DOTALL)
_NUMBER = re.compile(r"[+-]\d+\.?\d*")
_DATES = ("date",)
_BLOCK = 200_000


def csv_bytes(table: pd.DataFrame, digits: int = 15) -> bytes:
    """Text that starts like a formula gets an apostrophe before it. Beyond ASCII, the file is marked as UTF-8."""
    safe = table.assign(**{name: table[name].map(_escaped, na_action="ignore") for name in text_columns(table)})
    text = safe.to_csv(
        index=False,
        header=[_escaped(name) for name in safe],
        float_format=f"%.{digits}g",
        date_format="%Y-%m-%d",
        lineterminator="\n",
    )
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def write_observations(table: pd.DataFrame, target: TextIO) -> None:
    """As `csv_bytes`, but quick for millions of rows whose text is categorical, and with every digit."""

    def field(text: str) -> str:
        safe = str(_escaped(text))
        return '"' + safe.replace('"', '""') + '"' if re.search(r'[",\r\n]', safe) else safe

    words = {name: pa.array(map(field, table[name].cat.categories), pa.string()) for name in text_columns(table)}
    target.write(",".join(table) + "\n")
    for first in range(0, len(table), _BLOCK):
        rows = table.iloc[first : first + _BLOCK]
        columns = [
            words[name].take(cells.cat.codes.to_numpy()) if name in words else pa.array(cells)
            for name, cells in rows.items()
        ]
        texts = [
            (column.cast(pa.date32()) if name in _DATES else column).cast(pa.string())
            for name, column in zip(rows, columns, strict=True)
        ]
        target.write("\n".join(pc.binary_join_element_wise(*texts, ",").to_pylist()) + "\n")


def read_csv(path: Path, text: list[str]) -> pd.DataFrame:
    """The reverse of `csv_bytes`. The `text` columns stay as written, be it "NA" or "007"."""
    kinds = dict.fromkeys(map(_escaped, text), str)
    table = pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values=[""], encoding="utf-8-sig")
    table = table.rename(columns=_unescaped)
    names = {name: table[name].fillna("").map(_unescaped) for name in text}
    return table.assign(**names, **{name: pd.to_datetime(table[name]) for name in _DATES if name in table})


def text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name, kind in table.dtypes.items() if kind.kind not in "biufM"]


def _escaped(text: object) -> object:
    return f"'{text}" if isinstance(text, str) and _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def _unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
