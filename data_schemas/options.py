"""The choices about reading that a user can make. Each has a default, or is inferred from the files."""

import codecs
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, field_validator

StepName = Literal["day", "week", "month", "quarter", "year"]
Role = Literal["flow", "quality", "biomass", "ignored"]
Guild = Literal["algae", "diatoms", "cyanobacteria", "other algae", "plants", "grazer", "animal", "unknown"]
Kind = Literal["forcing", "resource", "stressor", "by-product", "unknown"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]
Observation = Literal["amount", "count", "presence", "index"]
Purpose = Literal[
    "station", "date", "variable", "taxon", "value", "unit", "qualifier", "limit", "effort", "gear", "series"
]
MAP_ENDINGS = (".gpkg", ".shp", ".geojson", ".json")


@dataclass(frozen=True)
class Uses:
    """What the model takes from the records, so that the log tells only of that. The defaults are the MDM's."""

    drivers: bool = True
    """It is fitted to drivers, with their gaps filled, and leaves a group out where that is too thinly sampled."""
    distances: bool = True
    """Dispersal depends on the distance between stations."""
    station_links: bool = True
    """False for a model that reads the whole network itself."""
    dispersal: bool = True
    or_surveys: bool = False
    """No model was named, so records that are surveys go to the survey model."""


OF_SURVEYS = Uses(drivers=False, distances=False, dispersal=False)


class _Frozen(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)


class Dialect(_Frozen):
    """What can be set for all files, or for one."""

    encoding: str | None = None
    date_order: DateOrder | None = None
    decimal: Decimal | None = None
    missing: list[str] = []
    all_waters: bool = False
    """Keep samples from lakes, estuaries, groundwater and effluent."""
    repeats: Literal["sum", "mean"] | None = None
    """What to do with rows that share a station, date and variable, if no column says why."""
    skip_bad_rows: bool = False
    """Leave out and log what has a date, a station or a number that cannot be read."""
    empty_surveys: Literal["zero", "skip"] | None = None
    """Whether a row of zeros for every taxon is a survey that found nothing, or none at all."""
    water_year_start: int | None = Field(default=None, ge=1, le=12)
    """The month in which the table's years begin."""
    water_year_named: Literal["start", "end"] = "end"

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        try:
            b"a".decode(codecs.lookup(name or "utf-8").name, "ignore")
        except (LookupError, UnicodeError):
            raise ValueError("Input should name an encoding, such as utf-8, cp1252 or cp949") from None
        return name


class FileOptions(Dialect):
    sheets: list[str] = []
    columns: dict[Purpose, str] = {}
    """The station and the value may each be several, as in "river+site"."""
    station: str | None = None
    """Of a table that names none."""
    variable: str | None = None
    """Of a table that names none, such as one whose columns are stations or dates."""


class Link(_Frozen):
    downstream: str = ""
    """Empty at an outlet."""
    distance_km: float | None = Field(default=None, gt=0, allow_inf_nan=False)


class ReadOptions(Dialect):
    stations: Path | None = None
    network: Path | None = None
    taxa: Path | None = None
    """A table of species, whose first column is the taxon."""
    network_layer: str | None = None
    crs: str | None = None
    """Of the stations' x and y, if it is not the network's."""
    snap_m: float = Field(default=1000, gt=0)
    links: dict[str, Link] = {}
    """By station. They override the stations' file and the network."""
    step: StepName = "month"
    per_file: dict[str, FileOptions] = {}
    columns: dict[Purpose, str] = {}
    """As those of one file, for every table that has such a heading."""
    non_detects: dict[str, PositiveFloat] = {}
    """By variable: the limit at or below which a plain number is a non-detect."""
    names: dict[str, str] = {}
    units: dict[str, str] = {}
    roles: dict[str, Role] = {}
    observations: dict[str, Observation] = {}
    groups: dict[str, list[str]] = {}
    group_by: str | None = None
    """The column of the table of species whose values name groups of taxa."""
    guilds: dict[str, Guild] = {}
    kinds: dict[str, Kind] = {}
    """By "DRIVER", or by "DRIVER on GROUP"."""
    absent_is_zero: bool = False
    flow_regime: bool = True
    antecedent_months: int = Field(default=3, ge=1, le=36)

    def of_file(self, path: Path) -> FileOptions:
        shared = FileOptions(**{name: getattr(self, name) for name in Dialect.model_fields})
        stated = self.per_file.get(path.name, FileOptions())
        return shared.model_copy(update={name: getattr(stated, name) for name in stated.model_fields_set})
