"""Files to one validated table of observations."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riverfit.data_schemas.cleaning.harmonisation import Naming, is_among, name_variables
from riverfit.data_schemas.cleaning.irregular_cells import assume_limits, report_irregular
from riverfit.data_schemas.cleaning.measurements import Label, Measurements, read_measurements
from riverfit.data_schemas.cleaning.schema import categorical, sorted_by_sample, validate
from riverfit.data_schemas.cleaning.station_names import name_stations
from riverfit.data_schemas.cleaning.taxa import members_of, with_groups
from riverfit.data_schemas.files.numbers import BOUNDS
from riverfit.data_schemas.formats.common.results import WRONG_FILE
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import ReadOptions, Role
from riverfit.data_schemas.variables.roles import Variable, assign_roles, named
from riverfit.data_schemas.variables.units import Conversion
from riverfit.data_schemas.variables.vocabulary import derived_names
from riverfit.data_schemas.words import matching
from riverfit.errors import InputError


class Observed(NamedTuple):
    observations: pd.DataFrame
    """Sorted, with `schema.COLUMNS` and the file and row of each. Text columns are categorical."""
    variables: list[Variable]
    """In order of meeting."""
    formats: dict[str, str]
    stand_ins: set[str]
    """The stations that stand for a table which names none."""


def read_observations(
    paths: Sequence[Path], options: ReadOptions, listed: Collection[str], log: DataLog, earlier: Sequence[Variable] = ()
) -> Observed:
    """Names and units follow those of the `earlier` variables, as if met first. Stations follow those `listed`."""
    known = [Label(old.name.removesuffix(f" ({old.unit})"), old.unit, "the fit", "", True, False) for old in earlier]
    raw = read_measurements(paths, options, known, log)
    files = ", ".join(path.name for path in paths)
    if not raw.values:
        raise InputError(files, "no cell holds a measurement", log.left_out or WRONG_FILE)
    names = {old: new for old, new in options.names.items() if not earlier or is_among(old, raw.labels)}
    naming = name_variables(raw.labels, names, options.units, log)
    groups = members_of(options.groups, naming.units)
    later = [*groups, *derived_names(naming.units, options.antecedent_months)]
    roles = {
        name: role
        for given, role in options.roles.items()
        if matching(given, naming.units) or not matching(given, later)
        for name in named(given, naming.units, "roles")
    }
    taxa = {name for name, label in zip(naming.variables, raw.labels, strict=True) if label.taxon}
    summed: dict[str, Role] = {member: "biomass" for members in groups.values() for member in members}
    variables = assign_roles(naming.units, taxa, roles | summed, log)

    columns = {name: np.concatenate([part.pop(name) for part in raw.values]) for name in list(raw.values[0])}
    values = pd.DataFrame(columns, copy=False)
    del columns
    stations, stand_ins = name_stations(raw.sites, _unnamed_spans(values, raw, naming), listed, log)
    if raw.irregular:
        report_irregular(_labelled(pd.concat(raw.irregular, ignore_index=True), raw, naming, stations, variables), log)
    if any(change != Conversion() for change in naming.conversions):
        values["value"] = _converted(values["value"].to_numpy(), values["label"].to_numpy(), naming)
    values["censored"] = pd.Categorical.from_codes(values["censored"], BOUNDS)
    table = assume_limits(_labelled(values, raw, naming, stations, variables), log)
    del values
    if table.empty:
        raise InputError(files, "no cell holds a measurement", WRONG_FILE)
    validate(table)
    wide = {name for name, label in zip(naming.variables, raw.labels, strict=True) if label.wide and label.column}
    table, variables = with_groups(table.drop(columns="column"), variables, groups, wide, options, log)
    for name, count in table["variable"][table["role"] == "ignored"].value_counts(sort=False).items():
        if count and name not in summed:
            log.note("variable not used", f'"{name}" has the role "ignored".', variable=name, count=count)
    return Observed(sorted_by_sample(table), variables, raw.formats, stand_ins)


def _unnamed_spans(values: pd.DataFrame, raw: Measurements, naming: Naming) -> pd.DataFrame:
    rows = values[np.array([not site.name for site in raw.sites])[values["site"]]]
    spans = rows.groupby(["site", "label"], as_index=False).agg(first=("date", "min"), last=("date", "max"))
    spans["variable"] = np.array(naming.variables, dtype=object)[spans["label"]]
    return spans.drop_duplicates(["site", "variable"])


def _labelled(
    cells: pd.DataFrame, raw: Measurements, naming: Naming, stations: list[str], variables: list[Variable]
) -> pd.DataFrame:
    """With words in place of the numbers of sites and labels."""
    label, roles = cells["label"].to_numpy(), {variable.name: variable.role for variable in variables}
    words: dict[str, Sequence[str]] = {
        "variable": naming.variables,
        "role": [roles[name] for name in naming.variables],
        "unit": [naming.units[name] for name in naming.variables],
        "file": [origin.file for origin in raw.labels],
        "column": [origin.column for origin in raw.labels],
    }
    columns = {name: categorical(texts, label) for name, texts in words.items()}
    station = categorical(stations, cells["site"].to_numpy())
    return cells.drop(columns=["site", "label"]).assign(station=station, **columns)


def _converted(values: NDArray[np.float64], label: NDArray[np.int32], naming: Naming) -> NDArray[np.float64]:
    """Rounded to 12 digits, so that 50 degrees Fahrenheit is 10 Celsius and not 9.999999999999998."""
    scale, offset = np.array(naming.conversions).T
    rows = np.flatnonzero(((scale != 1) | (offset != 0))[label] & np.isfinite(values))
    exact = values[rows] * scale[label[rows]] + offset[label[rows]]
    size = np.maximum(np.abs(exact), np.abs(offset[label[rows]])).clip(1e-100, 1e100)
    shift = 10.0 ** (11 - np.floor(np.log10(size)))
    converted = values.copy()
    converted[rows] = np.round(exact * shift) / shift + 0.0
    return converted
