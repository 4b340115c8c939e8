"""The choices about reading that a user can make. Each has a default, or is inferred from the files."""

import codecs
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

StepName = Literal["day", "week", "month", "quarter", "year"]
Role = Literal["flow", "quality", "biomass", "ignored"]
Guild = Literal["algae", "diatoms", "cyanobacteria", "other algae", "plants", "grazer", "animal", "unknown"]
Kind = Literal["forcing", "resource", "stressor", "by-product", "unknown"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]
Purpose = Literal["station", "date", "variable", "value", "unit", "qualifier", "limit"]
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
    station: str | None = None
    """Of a table that names none."""
    variable: str | None = None
    """Of a table whose columns are stations or dates."""


class Link(_Frozen):
    downstream: str = ""
    """Empty at an outlet."""
    distance_km: float | None = Field(default=None, gt=0, allow_inf_nan=False)


class ReadOptions(Dialect):
    stations: Path | None = None
    network: Path | None = None
    network_layer: str | None = None
    crs: str | None = None
    """Of the stations' x and y, if it is not the network's."""
    snap_m: float = Field(default=1000, gt=0)
    links: dict[str, Link] = {}
    """By station. They override the stations' file and the network."""
    step: StepName = "month"
    per_file: dict[str, FileOptions] = {}
    names: dict[str, str] = {}
    units: dict[str, str] = {}
    roles: dict[str, Role] = {}
    groups: dict[str, list[str]] = {}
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
