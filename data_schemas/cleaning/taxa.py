"""Taxa summed into the groups that the settings name."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from riverfit.data_schemas.cleaning.schema import concatenated
from riverfit.data_schemas.cleaning.surveys import Surveys, absences
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import ReadOptions
from riverfit.data_schemas.variables.roles import AS_TAXON, Variable, named
from riverfit.data_schemas.variables.units import conversion
from riverfit.errors import InputError, counted, listed, option

Members = dict[str, list[str]]
"""The taxa of each group."""
_AS_ZERO = option("absent_is_zero", "add --absent-is-zero")
_SAMPLE = ["station", "date"]


def members_of(groups: Mapping[str, Sequence[str]], names: Collection[str]) -> Members:
    members: Members = {}
    for group, patterns in groups.items():
        where = f'setting groups, "{group}"'
        members[group] = list(dict.fromkeys(name for pattern in patterns for name in named(pattern, names, where)))
        if group in names or not patterns:
            cause = "the data already have a variable of this name" if patterns else "the group has no members"
            raise InputError(where, cause, "Give the group a name of its own, and list its taxa.")
        if twice := [name for other in list(members)[:-1] for name in members[other] if name in members[group]]:
            raise InputError(where, f'"{twice[0]}" is also in another group', "Put each taxon in one group.")
    return members


def with_groups(
    table: pd.DataFrame,
    variables: list[Variable],
    groups: Members,
    wide: set[str],
    surveys: Surveys,
    options: ReadOptions,
    log: DataLog,
) -> tuple[pd.DataFrame, list[Variable]]:
    """The observations with the groups' sums added, and their members ignored. `wide` taxa have a column each."""
    added = []
    if options.absent_is_zero:
        added = _zeros(table[table["role"] == "biomass"], variables, surveys, log)
    else:
        _warn_of_no_zeros(table, [variable.name for variable in variables if variable.reason == AS_TAXON], log)
    if not groups and not added:
        return table, variables

    table = concatenated([table, *added])
    units, sums = {variable.name: variable.unit for variable in variables}, []
    for group, members in groups.items():
        rows = table[table["variable"].isin(members)]
        role = options.roles.get(group, "biomass")
        sums.append(_sum(group, rows, {name: units[name] for name in members}, wide, log).assign(role=role))
        variables = [
            replace(variable, role="ignored", reason=f'summed into "{group}"') if variable.name in members else variable
            for variable in variables
        ]
        variables.append(Variable(group, units[members[0]], role, f"the sum of {listed(members, 4)}"))
    summed = table["variable"].isin([name for members in groups.values() for name in members])
    return concatenated([table.assign(role=table["role"].astype("str").mask(summed, "ignored")), *sums]), variables


def _zeros(biomass: pd.DataFrame, variables: list[Variable], surveys: Surveys, log: DataLog) -> list[pd.DataFrame]:
    absent, units = absences(biomass, variables, surveys), {variable.name: variable.unit for variable in variables}
    log.note_each("absence taken as zero", absent, "Not recorded in a sample of its file, and so taken as 0.")
    zeros = absent.assign(role="biomass", unit=absent["variable"].map(units), value=0.0, censored="")
    return [zeros.astype({"censored": biomass["censored"].dtype})] if len(zeros) else []


def _warn_of_no_zeros(table: pd.DataFrame, taxa: list[str], log: DataLog) -> None:
    rows = table[table["variable"].isin(taxa)]
    if len(rows) and (rows["value"] != 0).all() and rows.groupby(_SAMPLE).size().nunique() > 1:
        log.warnings.append(
            f"{rows['file'].iloc[0]} lists taxa only where they were found, so the others count as not measured. "
            "If they were looked for, " + _AS_ZERO + "."
        )


def _sum(group: str, rows: pd.DataFrame, units: dict[str, str], wide: Collection[str], log: DataLog) -> pd.DataFrame:
    """Replicates of a taxon are averaged first. A non-detect adds half its limit, unless nothing else was found."""
    unit, factors = next(iter(units.values())), {}
    for name, taxon_unit in units.items():
        if (change := conversion(taxon_unit, unit)) is None:
            cause = f'"{name}" is in {taxon_unit or "no unit"}, which cannot be added to {unit or "no unit"}'
            raise InputError(f'setting groups, "{group}"', cause, "Sum only taxa that are measured alike.")
        factors[name] = change.scale
    value, below = rows["value"] * rows["variable"].astype("str").map(factors).astype(float), rows["censored"] == "<"
    parts = rows.assign(limit=value, value=value.mask(below, value / 2), below=below, above=rows["censored"] == ">")
    parts = parts.assign(detected=~below & (value != 0), column=rows["variable"].isin(wide))
    rules = {"below": "any", "above": "any", "detected": "any", "file": "first", "row": "first"}
    replicates = parts.groupby([*_SAMPLE, "variable"], as_index=False)
    taxa = replicates.agg({"value": "mean", "limit": "mean", "column": "any"} | rules)
    sums = taxa.groupby(_SAMPLE, as_index=False).agg({"value": "sum", "limit": "sum", "column": "sum"} | rules)
    expected = taxa[taxa["column"]].groupby("station", observed=False)["variable"].nunique()
    partial = (sums["column"] < expected.reindex(sums["station"]).to_numpy()).to_numpy()
    sums = sums.assign(variable=group)
    log.note_each("incomplete sum left out", sums[partial], "A cell of one of its taxa is empty.")
    if partial.any():
        log.warnings.append(
            f'{counted(partial.sum(), "sample")} of "{group}" left out, as a cell of one of its taxa is empty. '
            "If that means none was found, " + _AS_ZERO + "."
        )
    sums = sums[~partial]
    log.note("taxa summed", f'"{group}" is the sum of {listed(units, 200)}.', variable=group, count=len(sums))
    bound = sums["below"] & ~sums["detected"]
    censored = pd.Categorical(np.select([sums["above"], bound], [">", "<"], ""), dtype=rows["censored"].dtype)
    total = sums["value"].mask(bound, sums["limit"])
    return sums[[*_SAMPLE, "file", "row", "variable"]].assign(unit=unit, value=total, censored=censored)
