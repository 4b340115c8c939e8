"""Records as the chosen model needs them, and what each of a folder's files is for."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from riverfit.data_schemas.errors import InputError
from riverfit.data_schemas.options import Uses
from riverfit.data_schemas.records import STATIONS_FILES, Records, read_records
from riverfit.settings import Settings

Purpose = Literal["records", "stations", "network", "settings", "unused"]
_NETWORK_BESIDE = "network.csv"
_RECORDS = (".csv", ".tsv", ".txt", ".rdb", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".gz", ".zip")
_MAPS = (".gpkg", ".shp", ".geojson")
_NOT_DATA = (".", "~$", "readme", "licen", "parameters.toml")
"""How their names begin. The last comes with the examples."""


def read_for(paths: Sequence[Path], settings: Settings) -> Records:
    if not paths:
        raise InputError("files", "none was given", "Name at least one file.")
    mdm, whole = settings.model == "mdm", settings.model == "meta-ecosystem"
    return read_records(paths, settings, Uses(drivers=mdm, distances=mdm, station_links=not whole))


def whole_river_file(records: Path, settings: Settings) -> Path:
    """Where the meta-ecosystem looks for its river, given its first file of records."""
    return settings.network or records.parent / _NETWORK_BESIDE


def purpose_of(file: str) -> Purpose:
    """As far as its name tells."""
    name = file.lower()
    ending = Path(name).suffix
    if name.startswith(_NOT_DATA):
        return "unused"
    if name in STATIONS_FILES or (ending in _MAPS and Path(name).stem == "stations"):
        return "stations"
    if ending in _MAPS or name == _NETWORK_BESIDE:
        return "network"
    return "settings" if ending == ".toml" else "records" if ending in _RECORDS else "unused"
