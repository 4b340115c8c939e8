"""Files to one validated table of observations."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riverfit.data_schemas.cleaning.harmonisation import Naming, is_among, name_variables
from riverfit.data_schemas.cleaning.irregular_cells import assume_limits, report_irregular, with_declared_limits
from riverfit.data_schemas.cleaning.measurements import Label, Measurements, read_measurements
from riverfit.data_schemas.cleaning.schema import categorical, sorted_by_sample, validate
from riverfit.data_schemas.cleaning.side_tables import plain_table, sort_side_tables, species_of, survey_dates
from riverfit.data_schemas.cleaning.station_names import name_stations, station_key
from riverfit.data_schemas.cleaning.surveys import Surveys, gather_surveys
from riverfit.data_schemas.cleaning.taxa import members_of, with_groups
from riverfit.data_schemas.cleaning.twins import compared
from riverfit.data_schemas.files.numbers import BOUNDS
from riverfit.data_schemas.files.tables import Table
from riverfit.data_schemas.formats.common.results import WRONG_FILE, NoRecordsError, Source
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import Observation, ReadOptions, Role
from riverfit.data_schemas.variables.roles import Variable, assign_roles, named, observed_as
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
    surveys: Surveys
    species: pd.DataFrame
    station_tables: list[tuple[Table, str]]
    """The undated tables about the stations, each with its column of them."""


def read_observations(
    paths: Sequence[Path], options: ReadOptions, listed: Collection[str], log: DataLog, earlier: Sequence[Variable] = ()
) -> Observed:
    """Names and units follow those of the `earlier` variables, as if met first. Stations follow those `listed`."""
    known = [Label(old.name.removesuffix(f" ({old.unit})"), old.unit, "the fit", "", True) for old in earlier]
    species = plain_table(options.taxa, options, log) if options.taxa else None
    raw = read_measurements(paths, options, known, species.cells.iloc[:, 0].tolist() if species else [], log)
    files = ", ".join(path.name for path in paths)
    if not raw.values:
        raise InputError(files, "no cell holds a measurement", log.left_out or WRONG_FILE)
    if not earlier:
        _require_columns(options, log)
    columns = {name: np.concatenate([part.pop(name) for part in raw.values]) for name in list(raw.values[0])}
    values = pd.DataFrame(columns, copy=False)
    del columns
    undated = _dated_by_calendars(raw, values, options, log)
    same_place = _part_tables(raw, values, log)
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
    for given in options.observations:
        for name in named(given, naming.units, "observations"):
            roles.setdefault(name, "biomass")
    taxa = {name: label.subject for name, label in zip(naming.variables, raw.labels, strict=True) if label.subject}
    summed: dict[str, Role] = {member: "biomass" for members in groups.values() for member in members}
    variables = assign_roles(naming.units, taxa, roles | summed, log)

    spans = _unnamed_spans(values, raw, naming, variables)
    stations, stand_ins = name_stations(raw.sites, spans, same_place, listed, log)
    if raw.irregular:
        irregular = _labelled(pd.concat(raw.irregular, ignore_index=True), raw, naming, stations, variables)
        skipping = [
            site.file for site in raw.sites if options.of_file(Path(site.file.split(", sheet")[0])).skip_bad_rows
        ]
        report_irregular(irregular, skipping, log)
    if any(change != Conversion() for change in naming.conversions):
        values["value"] = _converted(values["value"].to_numpy(), values["label"].to_numpy(), naming)
    values["censored"] = pd.Categorical.from_codes(values["censored"], BOUNDS)
    table = assume_limits(_labelled(values, raw, naming, stations, variables), log)
    del values
    limits = {
        name: limit for name, limit in options.non_detects.items() if not earlier or matching(name, naming.variables)
    }
    table = with_declared_limits(table, limits, log)
    if table.empty:
        raise InputError(files, "no cell holds a measurement", WRONG_FILE)
    validate(table)
    wide = {name for name, label in zip(naming.variables, raw.labels, strict=True) if label.wide and label.column}
    variables = _with_observations(variables, table, options.observations)
    surveys = gather_surveys(raw, stations, naming.variables, log)
    taxon_names = list(
        dict.fromkeys(variable.taxon or variable.name for variable in variables if variable.role == "biomass")
    )
    sides = sort_side_tables(undated, set(stations), taxon_names, log)
    table, variables = with_groups(table.drop(columns="column"), variables, groups, wide, surveys, options, log)
    for name, count in table["variable"][table["role"] == "ignored"].value_counts(sort=False).items():
        if count and name not in summed:
            log.note("variable not used", f'"{name}" has the role "ignored".', variable=name, count=count)
    described = species_of(species or sides.species, taxon_names, log), sides.stations
    return Observed(sorted_by_sample(table), variables, raw.formats | sides.formats, stand_ins, surveys, *described)


def _with_observations(
    variables: list[Variable], table: pd.DataFrame, chosen: Mapping[str, Observation]
) -> list[Variable]:
    stated = {
        name: kind
        for given, kind in chosen.items()
        for name in named(given, [each.name for each in variables], "observations")
    }

    def kind(variable: Variable) -> Observation:
        if variable.name in stated or variable.role != "biomass" or variable.taxon or "/" in variable.unit:
            return stated.get(variable.name, variable.observation)
        return observed_as(variable, table["value"][table["variable"] == variable.name].to_numpy())

    return [replace(variable, observation=kind(variable)) for variable in variables]


def _require_columns(options: ReadOptions, log: DataLog) -> None:
    for purpose, name in options.columns.items():
        if not any(found.get(purpose) == name for found in log.columns.values()):
            raise InputError(
                "option columns", f'no table has "{name}", to take as its {purpose}', "Check its spelling."
            )


def _dated_by_calendars(
    raw: Measurements, values: pd.DataFrame, options: ReadOptions, log: DataLog
) -> dict[Path, tuple[Table, NoRecordsError]]:
    """A table that gives only years takes their dates from one that lists them. Returns the other undated tables."""
    others = {}
    for path, error in raw.undated.items():
        table = plain_table(path, options, DataLog())
        if (days := survey_dates(table, Source(options.of_file(path), log))) is None:
            others[path] = table, error
            continue
        files = np.array([site.file for site in raw.sites], object)
        yearly = values["date"].dt.is_year_start.groupby(files[values["site"]]).all()
        if not yearly.any():
            raise error
        for rows in (values, *raw.surveys, *raw.unmeasured):
            chosen = np.isin(files, yearly.index[yearly])[rows["site"]] & rows["date"].isin(days.index)
            rows["date"] = rows["date"].mask(chosen, days.reindex(rows["date"]).to_numpy())
        raw.formats[path.name] = "the date of each year's survey"
        log.warn(
            "dates from a table", f"The years in {', '.join(yearly.index[yearly])} take their dates from {path.name}."
        )
    return others


def _part_tables(raw: Measurements, values: pd.DataFrame, log: DataLog) -> list[tuple[str, str]]:
    """Where two tables give one place widely different values under one name, each gets its table's name as well.

    Returns the pairs of tables that share a series, and so are of one place even if they name none.
    """
    if len(raw.formats) < 2:
        return []
    places = [station_key(site.name) for site in raw.sites]
    found = compared(values, places, [(label.name, label.unit, label.file) for label in raw.labels])
    titles, unnamed = (
        {site.file: site.fallback for site in raw.sites},
        {site.file for site in raw.sites if not site.name},
    )
    copies = list(found[found["equal"] > 0.95].groupby(["one", "other"]).groups)
    for pair, rows in found[found["differ"] > 0.5].groupby(["one", "other"]):
        if unnamed.issuperset(pair) and pair not in copies:  # they are then taken as different stations
            continue
        differing = {*rows["label_x"], *rows["label_y"]}
        all_taxa = any(raw.labels[number].subject for number in differing)
        for number, label in enumerate(raw.labels):
            title = f", {titles.get(label.file)}"
            if (
                label.file in pair
                and (number in differing or (all_taxa and label.subject))
                and not label.name.endswith(title)
            ):
                raw.labels[number] = label._replace(name=label.name + title)
        detail = f"{pair[0]} and {pair[1]} give widely different values under the same names, so these are kept apart"
        log.warn("kept apart", f'{detail}, as in "{raw.labels[min(differing)].name}".')
    return copies


def _unnamed_spans(values: pd.DataFrame, raw: Measurements, naming: Naming, variables: list[Variable]) -> pd.DataFrame:
    rows = values[np.array([not site.name for site in raw.sites])[values["site"]]]
    spans = rows.groupby(["site", "label"], as_index=False).agg(first=("date", "min"), last=("date", "max"))
    spans["variable"] = np.array(naming.variables, dtype=object)[spans["label"]]
    spans["living"] = spans["variable"].isin([variable.name for variable in variables if variable.role == "biomass"])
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
