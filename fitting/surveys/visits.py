"""The records as a row for each visit: a station, a day and a gear. Taxa that were sought and not listed are zero."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from riverfit.data_schemas.cleaning.surveys import Surveys, absences
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.panel.aggregation import by_day
from riverfit.data_schemas.records import Records
from riverfit.data_schemas.variables.roles import Variable
from riverfit.data_schemas.variables.units import parse_unit
from riverfit.errors import counted, listed, option
from riverfit.fitting.surveys.families import Outcomes
from riverfit.models.compiled import Flags, Floats, Integers

_VISIT = ["station", "date", "gear"]
_UNLIKELY = 10.0
"""A taxon was not recorded if it is missing from a programme's year in which so many finds were to be expected."""


@dataclass(frozen=True)
class Visits:
    """In order of station and date. The last three are (visits, groups), as in `Outcomes`."""

    stations: list[str]
    gears: list[str]
    groups: list[Variable]
    station: Integers
    day: Integers
    """Since 1970."""
    gear: Integers
    value: Floats
    size: Floats
    undetected: Flags

    def __len__(self) -> int:
        return len(self.day)

    @property
    def dates(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.day.astype("datetime64[D]").astype("datetime64[s]"))

    @property
    def years(self) -> Floats:
        return 1970 + self.day / 365.25

    def of(self, group: int) -> Outcomes:
        return Outcomes(self.value[:, group], self.size[:, group], self.undetected[:, group])

    def rates(self) -> Floats:
        """The values at the usual effort."""
        scaled = [group.observation in ("count", "amount") for group in self.groups]
        return self.value / np.where(scaled, self.size, 1.0)

    def of_groups(self, kept: Sequence[int]) -> "Visits":
        arrays: dict[str, Any] = {name: getattr(self, name)[:, kept] for name in ("value", "size", "undetected")}
        return replace(self, groups=[self.groups[group] for group in kept], **arrays)

    def followed_by(self, later: "Visits") -> "Visits":
        names = ("station", "day", "gear", "value", "size", "undetected")
        arrays: dict[str, Any] = {name: np.concatenate([getattr(self, name), getattr(later, name)]) for name in names}
        return replace(self, **arrays)


def joined_name(variable: Variable) -> str:
    """The same for all gears."""
    name = variable.name
    return name.replace(f", {variable.gear}", "", 1) if variable.gear else name


def usual_efforts(surveys: pd.DataFrame) -> dict[str, float]:
    """By gear: the median effort of one sample."""
    efforts = (surveys["effort"] / surveys["samples"]).astype(float).groupby(surveys["gear"]).median()
    return efforts.dropna().to_dict()


def gather_visits(records: Records, usual: dict[str, float], all_sought: bool) -> Visits:
    """Gears are joined: the model gives each its catchability. Efforts count as multiples of the `usual` ones."""
    living = [variable for variable in records.variables if variable.role == "biomass"]
    by_name, rows = {variable.name: variable for variable in living}, _samples(records, living, all_sought)
    groups = list(
        {joined_name(each): replace(each, name=joined_name(each), gear="") for each in reversed(living)}.values()
    )[::-1]
    groups.sort(key=lambda group: list(map(joined_name, living)).index(group.name))
    described = pd.DataFrame(
        [(joined_name(each), each.gear, each.observation, _takes_effort(each)) for each in living],
        list(by_name),
        ["group", "gear", "observation", "scaled"],
    )
    rows = rows.join(described, on="variable")
    surveys = records.surveys.drop_duplicates([*_VISIT, "file"])[[*_VISIT, "file", "samples", "effort"]]
    rows = rows.merge(surveys.rename(columns={"samples": "replicates"}), "left", [*_VISIT, "file"])
    replicates = rows["replicates"].astype(float).fillna(rows["samples"])
    effort = (rows["effort"].astype(float) / rows["gear"].map(usual).astype(float)).fillna(replicates)
    counts, present = (rows["observation"] == kind for kind in ("count", "presence"))
    rows["size"] = np.select([counts, present, rows["scaled"]], [effort, replicates, effort / replicates], 1.0)
    rows["value"] = rows["value"].mask(counts, (rows["value"] * replicates).round())

    stations, gears = records.panel.stations, rows["gear"].value_counts().index.tolist()
    rows["station"], rows["gear"] = (
        pd.Index(stations).get_indexer(rows["station"]),
        pd.Index(gears).get_indexer(rows["gear"]),
    )
    visit = rows.groupby(_VISIT).ngroup().to_numpy()
    first = rows.iloc[np.unique(visit, return_index=True)[1]]
    shape, place = (
        (len(first), len(groups)),
        (visit, pd.Index([group.name for group in groups]).get_indexer(rows["group"])),
    )
    value, size, undetected = np.full(shape, np.nan), np.ones(shape), np.zeros(shape, bool)
    value[place], size[place], undetected[place] = rows["value"], rows["size"], rows["below"]
    days = first["date"].to_numpy().astype("datetime64[D]").astype(int)
    return Visits(
        stations, gears, groups, first["station"].to_numpy(), days, first["gear"].to_numpy(), value, size, undetected
    )


def _takes_effort(variable: Variable) -> bool:
    """The weight of a catch grows with the effort, which a density does not."""
    unit = parse_unit(variable.unit)
    weighed = unit.measures == "mass" if unit else "weight" in variable.name.removeprefix(variable.taxon).lower()
    return bool(variable.taxon) and variable.observation == "amount" and weighed


def _samples(records: Records, living: list[Variable], all_sought: bool) -> pd.DataFrame:
    """By station, day and variable: the mean `value`, its `samples`, whether it is `below` a limit, and its file."""
    seen, words = (
        records.observations[records.observations["role"] == "biomass"],
        dict.fromkeys(["station", "variable", "file"], "str"),
    )
    days = by_day(seen, DataLog())
    below = days["undetected"] == days["samples"]
    days = days.assign(below=below, value=days["value"].mask(below, 2 * days["value"]), file=seen["file"]).astype(words)
    taxa = [variable for variable in living if variable.taxon]
    zeros = absences(
        seen[seen["variable"].isin([each.name for each in taxa])], taxa, Surveys(records.surveys, records.unmeasured)
    )
    if len(zeros):
        zeros = zeros if all_sought else _sought(zeros, days, taxa, records)
        detail = f"{counted(len(zeros), 'time')}, a survey does not list a taxon. Each counts as none found."
        records.log.note("absence taken as zero", detail, count=len(zeros))
    columns = ["station", "date", "variable", "value", "samples", "below", "file"]
    rows = pd.concat([days[columns], zeros.assign(value=0.0, samples=1, below=False)[columns]], ignore_index=True)
    return rows[rows["station"].isin(records.panel.stations)].astype(words)


def _sought(zeros: pd.DataFrame, days: pd.DataFrame, taxa: list[Variable], records: Records) -> pd.DataFrame:
    """Without the years in which a programme evidently did not record a taxon that it found often before and after."""
    programmes = records.surveys.drop_duplicates(["station", "date", "file"])[["station", "date", "file", "programme"]]
    names = {variable.name: joined_name(variable) for variable in taxa}
    rows = pd.concat(
        [zeros.assign(found=False), days[days["variable"].isin(list(names))].assign(found=days["value"] > 0)],
        ignore_index=True,
    )
    rows = rows.merge(programmes, "left", ["station", "date", "file"]).fillna({"programme": 0})
    rows = rows.assign(taxon=rows["variable"].map(names), year=rows["date"].dt.year)
    keys = ["file", "programme", "taxon"]
    yearly = rows.groupby([*keys, "year"])["found"].agg(["sum", "size"]).reset_index()
    recorded = (
        yearly[yearly["sum"] > 0]
        .assign(rate=yearly["sum"] / yearly["size"])
        .groupby(keys)
        .agg(rate=("rate", "median"), last=("year", "max"))
    )
    yearly = yearly.join(recorded, on=keys)
    several = records.surveys["programme"].nunique() > 1
    gaps = yearly[
        (yearly["sum"] == 0)
        & (yearly["size"] * yearly["rate"] >= _UNLIKELY)
        & ((yearly["year"] < yearly["last"]) & several | (yearly["year"] > yearly["last"]) & several)
    ]
    dropped = (
        rows.iloc[: len(zeros)]
        .merge(gaps[[*keys, "year"]].assign(gap=True), "left", [*keys, "year"])["gap"]
        .notna()
        .to_numpy()
    )
    if dropped.any():
        detail = f"{listed(gaps['taxon'].unique())} is missing from whole years of a programme "
        detail += "that otherwise finds it often, "
        detail += f"so {counted(dropped.sum(), 'survey')} count as not having recorded it. If it was truly absent, "
        records.log.warn(
            "taxon not recorded",
            detail + option("absent_is_zero", "add --absent-is-zero") + ".",
            count=int(dropped.sum()),
        )
    return zeros[~dropped]
