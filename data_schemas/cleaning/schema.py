"""The table of observations: its columns, its order, and its validation by pandera."""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np
import pandas as pd
import pandera.pandas as pa
from numpy.typing import NDArray

from riverfit.data_schemas.files.numbers import BOUNDS
from riverfit.data_schemas.options import Role
from riverfit.errors import InputError

COLUMNS = ["station", "date", "variable", "role", "value", "unit", "censored"]
_LARGEST = 1e30
_NAME = pa.Check.str_length(1, 200, error="a name of at most 200 characters")

SCHEMA = pa.DataFrameSchema(
    {
        "station": pa.Column("category", _NAME),
        "date": pa.Column("datetime64[s]"),
        "variable": pa.Column("category", _NAME),
        "role": pa.Column("category", pa.Check.isin(get_args(Role))),
        "value": pa.Column(float, pa.Check.in_range(-_LARGEST, _LARGEST, error="of a size that can be measured")),
        "unit": pa.Column("category"),
        "censored": pa.Column("category", pa.Check.isin(BOUNDS)),
    }
)


def validate(table: pd.DataFrame) -> None:
    """`table` also has the file, row and column of each observation."""
    try:
        SCHEMA.validate(table, inplace=True)
    except pa.errors.SchemaError as error:
        failure = error.failure_cases.iloc[0]
        cause = f'the {error.schema.name} "{str(failure["failure_case"])[:40]}" is not {error.check.error}'
        raise InputError(place(table.loc[failure["index"]]), cause, "Correct the cell, or empty it.") from error


def place(cell: Any) -> str:
    return f'{cell.file}, row {cell.row}, column "{cell.column}"'


def categorical(texts: Sequence[str], which: NDArray[np.integer]) -> pd.Categorical:
    """`texts[which]`, with sorted categories, so that its codes sort as its text does."""
    distinct = pd.Categorical(texts, pd.Index(sorted(set(texts)), dtype="str"))
    return pd.Categorical.from_codes(distinct.codes[which], dtype=distinct.dtype, validate=False)


def concatenated(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One below the other, with the columns of the first, and its names still categorical."""
    words = [name for name in ("station", "variable", "role", "unit", "file") if name in parts[0]]
    table = pd.concat([part.drop(columns=words) for part in parts], ignore_index=True)
    for name in words:
        texts: list[str] = []
        codes = []
        for part in parts:
            part_codes, distinct = pd.factorize(part[name])
            codes.append(part_codes + len(texts))
            texts += list(distinct)
        table[name] = categorical(texts, np.concatenate(codes))
    return table[list(parts[0])]


def sample_keys(table: pd.DataFrame) -> NDArray[np.int64]:
    """A number for each station, date and variable, which sorts as they do."""
    keys = table["date"].to_numpy().view(np.int64) // 86_400
    keys -= keys.min(initial=0)
    variables, days = len(table["variable"].cat.categories), keys.max(initial=0) + 1
    keys *= variables
    keys += table["variable"].cat.codes.to_numpy()
    keys += np.multiply(table["station"].cat.codes.to_numpy(), days * variables, dtype=np.int64)
    return keys


def sorted_by_sample(table: pd.DataFrame) -> pd.DataFrame:
    """Sorted by station, date and variable. `table` is emptied as it is copied, to halve the memory needed."""
    order = np.argsort(sample_keys(table), kind="stable")
    return pd.DataFrame({name: table.pop(name).array.take(order) for name in [*COLUMNS, "file", "row"]}, copy=False)
