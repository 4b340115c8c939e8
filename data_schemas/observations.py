"""Files to one validated table of observations."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pandera.pandas as pa

from data_schemas.cells import Kind, may_group_thousands, read_cell, uses_decimal_comma
from data_schemas.dates import DateOrder
from data_schemas.errors import InputError, listed
from data_schemas.layout import measurements
from data_schemas.log import DataLog
from data_schemas.tables import read_table
from data_schemas.variables import Role, Variable, assign_roles

COLUMNS = ["station", "date", "variable", "role", "value", "unit", "censored"]
_LARGEST = 1e30
_SPELLINGS = str.maketrans("L\u00b5\u03bc\u00b2\u00b3", "luu23", " ^")

SCHEMA = pa.DataFrameSchema(
    {
        "station": pa.Column(checks=pa.Check.str_length(1, 200, error="a name of at most 200 characters")),
        "date": pa.Column("datetime64[s]"),
        "variable": pa.Column(checks=pa.Check.str_length(1, 200, error="a name of at most 200 characters")),
        "role": pa.Column(checks=pa.Check.isin(get_args(Role))),
        "value": pa.Column(float, pa.Check.in_range(-_LARGEST, _LARGEST, error="of a size that can be measured")),
        "unit": pa.Column(),
        "censored": pa.Column(checks=pa.Check.isin(["", "<", ">"])),
    }
)


def read_observations(
    paths: Sequence[Path], roles: Mapping[str, Role], order: DateOrder | None, log: DataLog
) -> tuple[pd.DataFrame, list[Variable]]:
    """The observations, sorted, with `COLUMNS` and the file and row of each; and the variables in order of meeting."""
    found = pd.concat([_read_file(path, order, log) for path in paths], ignore_index=True)
    names = ", ".join(path.name for path in paths)
    if found.empty:
        raise InputError(names, "every measurement is empty", "Check the file.")
    units = _units(found, log)
    variables = assign_roles(units, roles, log)
    found["role"] = found["variable"].map({variable.name: variable.role for variable in variables})
    found["unit"] = found["variable"].map(units)
    found = _validated(_usable(found, log))
    if found.empty:
        raise InputError(names, "no cell holds a number", "Check that this is the right file.")
    kept = found[[*COLUMNS, "file", "row"]].sort_values(["station", "date", "variable"], kind="stable")
    return kept.reset_index(drop=True), variables


def _read_file(path: Path, order: DateOrder | None, log: DataLog) -> pd.DataFrame:
    table = read_table(path, log)
    found = measurements(table, order, log)
    codes, texts = pd.factorize(found["text"])
    decimal_comma = table.separator != "," and uses_decimal_comma(texts)
    if decimal_comma:
        log.note("decimal commas", f"Commas in the numbers of {table.name} are decimal marks.", file=table.name)
    elif table.separator != ",":
        for name, written in found.groupby("variable", sort=False)["text"]:
            if may_group_thousands(written):
                detail = f'The points in "{name}" were read as decimal points. If they mark thousands, remove them.'
                log.warn("decimal points assumed", detail, variable=name, file=table.name)
    readings = pd.DataFrame([read_cell(text, decimal_comma) for text in texts], columns=["kind", "value", "censored"])
    return found.join(readings.iloc[codes].set_axis(found.index))


def _units(found: pd.DataFrame, log: DataLog) -> dict[str, str]:
    """One unit per variable. mg/l and mg / L are one; any real difference, such as mg and Mg, is refused."""
    units: dict[str, str] = {}
    firsts = found.drop_duplicates(["variable", "unit"])
    for name, rows in firsts.groupby("variable", sort=False):
        stated = rows[rows["unit"] != ""]
        other = stated[~stated["unit"].str.translate(_SPELLINGS).duplicated()]
        if len(other) > 1:
            cause = f'"{name}" is given in more than one unit: {listed(other["unit"])}'
            raise InputError(_place(other.iloc[1]), cause, "Convert them to one unit, or give them different names.")
        units[name] = stated["unit"].iloc[0] if len(stated) else ""
        if 0 < len(stated) < len(rows):
            log.warn("unit assumed", f'Values of "{name}" without a unit are taken as {units[name]}.', variable=name)
    return units


def _usable(found: pd.DataFrame, log: DataLog) -> pd.DataFrame:
    """The rows that hold a value, after logging the fate of every cell that is not a plain number."""
    used = found[found["role"] != "ignored"]

    def cells(kind: Kind) -> pd.DataFrame:
        return used[used["kind"] == kind]

    if len(unreadable := cells(Kind.UNREADABLE)):
        first = unreadable.iloc[0]
        more = f" (nor are {len(unreadable) - 1} more cells)" if len(unreadable) > 1 else ""
        remedy = "Write one number with a decimal point and no other separators, such as 1234.5 or <0.05, or empty it."
        raise InputError(_place(first), f'"{first["text"]}" is not a number{more}', remedy)
    for kind, action, outcome, loud in (
        (Kind.DOUBTFUL, "marked value kept", "was read as a plain number", True),
        (Kind.MISSING, "missing-value code", "was taken as missing", False),
        (Kind.MISSING_NUMBER, "missing-value code", "was taken as missing", True),
        (Kind.WORDS, "text left out", "is not a number and was left out", True),
    ):
        rows = cells(kind)
        log.note_each(action, rows, rows["text"].map(f'"{{}}" {outcome}.'.format))
        if loud and len(rows):
            more = f", and likewise {len(rows) - 1} more (see the data log)" if len(rows) > 1 else ""
            log.warnings.append(f'{_place(rows.iloc[0])}: "{rows["text"].iloc[0]}" {outcome}{more}.')
    found = _with_assumed_limits(found, log)
    for name, count in found["variable"][found["role"] == "ignored"].value_counts(sort=False).items():
        log.note("variable not used", f'"{name}" has the role "ignored".', variable=name, count=count)
    return found[found["value"].notna()]


def _with_assumed_limits(found: pd.DataFrame, log: DataLog) -> pd.DataFrame:
    """A bare "ND" gets the smallest positive value or limit of its variable as its limit."""
    bare = found[found["kind"] == Kind.NO_LIMIT]
    limit = bare["variable"].map(found[found["value"] > 0].groupby("variable")["value"].min()).astype(float)
    detail = limit.map("No limit is stated; it was taken as {:g}, the smallest positive value.".format)
    log.note_each("limit assumed", bare[limit.notna()], detail[limit.notna()])
    log.note_each("text left out", bare[limit.isna()], "A non-detect of a variable that was never detected.")
    for name in bare["variable"][limit.isna()].unique():
        log.warnings.append(f'"{name}" was never detected and has no stated limit, so it is left out.')
    return found.assign(value=found["value"].astype(np.float64).fillna(limit))


def _validated(found: pd.DataFrame) -> pd.DataFrame:
    try:
        return SCHEMA.validate(found)
    except pa.errors.SchemaError as error:
        failure = error.failure_cases.iloc[0]
        cause = f'the {error.schema.name} "{str(failure["failure_case"])[:40]}" is not {error.check.error}'
        raise InputError(_place(found.loc[failure["index"]]), cause, "Correct the cell, or empty it.") from error


def _place(cell: pd.Series) -> str:
    return f'{cell["file"]}, row {cell["row"]}, column "{cell["column"]}"'
