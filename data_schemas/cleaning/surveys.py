"""Which surveys took place, with their gear and effort; and what they did not find."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riverfit.data_schemas.cleaning.measurements import Measurements
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.variables.roles import Variable
from riverfit.data_schemas.variables.units import conversion
from riverfit.errors import counted

COLUMNS = ["station", "date", "gear", "samples", "effort", "unit", "programme", "file", "row"]
SAMPLE = ["station", "date"]


@dataclass(frozen=True)
class Surveys:
    table: pd.DataFrame
    """`COLUMNS`, for each station, day and gear of a file. `effort` is that of all its replicate `samples`."""
    unmeasured: pd.DataFrame
    """The station, date and variable of the taxa that a survey has without an amount."""


def gather_surveys(raw: Measurements, stations: Sequence[str], variables: Sequence[str], log: DataLog) -> Surveys:
    """`stations` are by site, and `variables` by label."""
    by_site, by_label = np.array(stations, object), np.array(variables, object)
    none = pd.DataFrame({"site": np.zeros(0, int), "label": np.zeros(0, int), "date": np.zeros(0, "datetime64[s]")})
    lacking = pd.concat(raw.unmeasured or [none], ignore_index=True)
    lacking = lacking.assign(station=by_site[lacking["site"]], variable=by_label[lacking["label"]])
    table = pd.concat(raw.surveys or [none], ignore_index=True)
    files = np.array([site.file for site in raw.sites], object)
    table = table.assign(station=by_site[table["site"]], file=files[table["site"]]).reindex(columns=COLUMNS)
    table = _in_one_unit(table.astype({"station": "str", "file": "str", "gear": "str"}), log)
    return Surveys(table, lacking[[*SAMPLE, "variable"]].astype({"station": "str", "variable": "str"}))


def _in_one_unit(table: pd.DataFrame, log: DataLog) -> pd.DataFrame:
    """The efforts of a file and gear in their commonest unit. One that does not convert to it is not known."""
    for (file, _), rows in table[table["effort"].notna()].groupby(["file", "gear"]):
        usual = rows["unit"].mode().iloc[0]
        scales = rows["unit"].map(lambda unit, usual=usual: getattr(conversion(unit, usual), "scale", np.nan))
        table.loc[rows.index, ["effort", "unit"]] = pd.DataFrame({"effort": rows["effort"] * scales, "unit": usual})
        if lost := int(scales.isna().sum()):
            detail = f'{file}: the effort of {counted(lost, "survey")} is not in "{usual}", and counts as unknown.'
            log.warn("effort not used", detail, file=file, count=lost)
    return table


def absences(biomass: pd.DataFrame, variables: Sequence[Variable], surveys: Surveys) -> pd.DataFrame:
    """The station, date, row, variable and file of each taxon that a sample of its own file and gear does not list."""
    gears = {variable.name: variable.gear for variable in variables}
    listed = biomass[[*SAMPLE, "row", "variable", "file"]].astype({"station": "str", "variable": "str", "file": "str"})
    listed = listed.assign(gear=listed["variable"].map(gears))
    samples = pd.concat([listed, surveys.table[surveys.table["file"].isin(listed["file"])]])
    samples = samples.drop_duplicates([*SAMPLE, "gear", "file"])[[*SAMPLE, "row", "gear", "file"]]
    every = samples.merge(listed[["variable", "gear", "file"]].drop_duplicates(), on=["gear", "file"])
    keys = [*SAMPLE, "variable"]
    absent = every.merge(pd.concat([listed[keys], surveys.unmeasured]), how="left_anti", on=keys)
    return absent.drop(columns="gear").astype({"row": np.int32})
