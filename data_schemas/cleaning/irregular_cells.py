"""Cells that are not plain numbers: which are refused, which are logged, and the limit of a bare non-detect."""

from collections.abc import Collection, Mapping

import pandas as pd

from riverfit.data_schemas.cleaning.schema import place
from riverfit.data_schemas.files.cells import Kind
from riverfit.data_schemas.formats.common.results import SKIP_BAD_ROWS
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.variables.roles import named
from riverfit.errors import InputError, option

_AS_MISSING = option("missing=TEXT", 'add --missing "TEXT"')
_REFUSED = {
    Kind.AMBIGUOUS: (
        "could have a decimal mark or one for thousands",
        option("decimal", "Add --decimal point or --decimal comma") + ".",
    ),
    Kind.UNREADABLE: (
        "is not a number",
        "Write one number, such as 1234.5 or <0.05. If it stands for no value, empty it or "
        + _AS_MISSING
        + ". To leave all such out, "
        + SKIP_BAD_ROWS
        + ".",
    ),
}
_LOGGED = {
    Kind.DOUBTFUL: ("marked value kept", "was read as a plain number", True),
    Kind.OTHER_MARK: ("other decimal mark", "has another decimal mark than its column, and was read by its own", True),
    Kind.MISSING: ("missing-value code", "was taken as missing", False),
    Kind.MISSING_NUMBER: ("missing-value code", "was taken as missing", True),
    Kind.WORDS: ("text left out", "is not a number and was left out", True),
}


def report_irregular(irregular: pd.DataFrame, skipping: Collection[str], log: DataLog) -> None:
    """Cells of ignored variables do not matter. In the files that are `skipping`, unreadable ones are left out."""
    used = irregular[irregular["role"] != "ignored"]
    used = used.assign(
        kind=used["kind"].mask((used["kind"] == Kind.UNREADABLE) & used["file"].isin(skipping), Kind.WORDS)
    )
    for kind, (cause, remedy) in _REFUSED.items():
        if len(rows := used[used["kind"] == kind]):
            more = f" (and likewise {len(rows) - 1:,} more)" if len(rows) > 1 else ""
            raise InputError(place(rows.iloc[0]), f'"{rows["text"].iloc[0][:60]}" {cause}{more}', remedy)
    for kind, (action, outcome, loud) in _LOGGED.items():
        rows = used[used["kind"] == kind]
        log.note_each(action, rows, lambda cell, outcome=outcome: f'"{cell.text}" {outcome}.')
        if loud and len(rows):
            more = f", and likewise {len(rows) - 1:,} more (see the data log)" if len(rows) > 1 else ""
            log.warnings.append(f'{place(rows.iloc[0])}: "{rows["text"].iloc[0][:60]}" {outcome}{more}.')


def assume_limits(table: pd.DataFrame, log: DataLog) -> pd.DataFrame:
    """A bare "ND" gets the smallest positive value or limit of its variable as its limit."""
    lacking = table["value"].isna()
    if not lacking.any():
        return table
    smallest = table["value"].where(table["value"] > 0).groupby(table["variable"], observed=False).min()
    bare = table[lacking].assign(value=smallest.to_numpy()[table["variable"][lacking].cat.codes])
    limited = bare[bare["value"].notna()]
    log.note_each("limit assumed", limited, lambda cell: f"No limit is stated; it was taken as {cell.value:g}.")
    log.note_each("text left out", bare[bare["value"].isna()], "A non-detect of a variable that was never detected.")
    for cell in bare[bare["role"] != "ignored"].drop_duplicates("variable").itertuples():
        outcome = f"was taken as below {cell.value:g}, the smallest positive value, here and wherever else it has none"
        if pd.isna(cell.value):
            outcome = "was left out, as it was never detected"
        log.warnings.append(f'{place(cell)}: "{cell.variable}" is a non-detect without a limit, and {outcome}.')
    table = table.assign(value=table["value"].fillna(bare["value"]))
    return table[table["value"].notna()]


def with_declared_limits(table: pd.DataFrame, limits: Mapping[str, float], log: DataLog) -> pd.DataFrame:
    """Plain numbers at or below a limit that the user has declared are non-detects."""
    for pattern, limit in limits.items():
        names = named(pattern, table["variable"].cat.categories, "setting non_detects")
        rows = table["variable"].isin(names) & (table["value"] <= limit) & (table["censored"] == "")
        log.note_each("non-detect assumed", table[rows], f"It is read as <{limit:g}, as you set it.")
        table = table.assign(value=table["value"].mask(rows, limit), censored=table["censored"].mask(rows, "<"))
    return table
