"""Every reach of a river, with its length and the land that drains to it, from a table of reaches or a map."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from numpy.typing import NDArray

from riverfit.data_schemas.files.reference_tables import ADD_ROW, amounts, keyed_table, names_in
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.networks.maps import DEGREES, read_lines, with_crs
from riverfit.data_schemas.networks.reaches import OUTLET, drawn_reaches, require_tree, stated_reaches
from riverfit.data_schemas.options import MAP_ENDINGS, FileOptions
from riverfit.data_schemas.words import compact
from riverfit.errors import counted, listed, require_known

COLUMNS = ("length_m", "local_area_m2", "size", "area_top_m2", "width_m", "depth_m", "velocity_m_s")
_IN_OTHER_UNITS = {"length_km": ("length_m", 1e3), "local_area_km2": ("local_area_m2", 1e6)}
_TO_OUTLET = "distance_to_outlet_m"
_IDS = ("comid", "hyriv_id", "reach", "rid", "id")
_LOCAL_AREAS = {"local_area_m2": 1.0, "areasqkm": 1e6, "catch_skm": 1e6, "rcaareakm2": 1e6}
_SHORTEST_M, _SMALLEST_M2 = 1.0, 1e4


@dataclass(frozen=True)
class WholeRiver:
    names: list[str]
    below: NDArray[np.intp]
    columns: dict[str, NDArray[np.float64]]
    lines: gpd.GeoSeries | None = None


def read_river(path: Path, layer: str | None, log: DataLog, parameters: Sequence[str] = ()) -> WholeRiver:
    """A table may also have a column for each of the `parameters`."""
    return _from_map(path, layer, log) if path.suffix.lower() in MAP_ENDINGS else _from_table(path, log, parameters)


def _from_table(path: Path, log: DataLog, parameters: Sequence[str]) -> WholeRiver:
    table = keyed_table(path, ["reach"], FileOptions(), log)
    reach = table.required(["reach"], "the reach")
    downstream = table.required(["downstream"], "the reach below")
    names = names_in(table, reach, unique=True)
    following = table.cells[downstream]
    following = following.where(following.isin(names), following.str.removesuffix(".0"))
    below = pd.Index(names).get_indexer(following)
    outlet = following.str.lower().isin(["", "0", "na", "nan", "none", "outlet"])
    for row, name in following[(below == OUTLET) & ~outlet].items():
        require_known(name, names.tolist(), table.place(row, downstream), "a known reach", ADD_ROW)
    below[(following == "0") & (names == "0")] = OUTLET
    require_tree(below, names.to_numpy(), path.name, "reaches")

    known = {name: (name, 1.0) for name in (*COLUMNS, _TO_OUTLET, *parameters)} | _IN_OTHER_UNITS
    wanted, columns, unused = {compact(name): use for name, use in known.items()}, {}, []
    for heading in table.cells.columns.drop([reach, downstream]):
        if use := wanted.get(compact(heading)):
            columns[use[0]] = use[1] * amounts(table, heading, zero=use[0] in (_TO_OUTLET, "local_area_m2")).to_numpy()
        else:
            unused.append(heading)
    if unused:
        log.warn("columns not used", f"{path.name}: the columns {listed(unused)} are not used.", file=path.name)
    return WholeRiver(names.tolist(), below, _with_land(columns, below, path.name, log))


def _from_map(path: Path, layer: str | None, log: DataLog) -> WholeRiver:
    features = _in_metres(read_lines(path, layer, log), path.name, log)
    stated = stated_reaches(features, path.name, log)
    reaches = stated or drawn_reaches(features, path.name, log)
    names = pd.Series(np.arange(len(reaches.below)) + 1)
    columns = {"length_m": shapely.length(reaches.lines)}
    if short := int((columns["length_m"] < _SHORTEST_M).sum()):
        log.warn("length assumed", f"{path.name}: {counted(short, 'line')} under {_SHORTEST_M:g} m long count as that.")
        columns["length_m"] = np.maximum(columns["length_m"], _SHORTEST_M)
    if len(features) == len(names) and (stated or shapely.equals(features.geometry.to_numpy(), reaches.lines).all()):
        ids = (features[name] for name in _IDS if name in features)
        names = next((column for column in ids if column.is_unique and column.notna().all()), names)
        if area := next((name for name in _LOCAL_AREAS if name in features), None):
            local = pd.to_numeric(features[area], errors="coerce").fillna(0).clip(lower=0)
            columns |= {"local_area_m2": _LOCAL_AREAS[area] * local.to_numpy(float)} if local.any() else {}
    lines = gpd.GeoSeries(reaches.lines, crs=features.crs)
    texts = names.astype("str").str.removesuffix(".0")
    return WholeRiver(texts.tolist(), reaches.below, _with_land(columns, reaches.below, path.name, log), lines)


def _in_metres(features: gpd.GeoDataFrame, file: str, log: DataLog) -> gpd.GeoDataFrame:
    """In an azimuthal equidistant projection about its middle, unless its system is unknown."""
    if (features := with_crs(features, None, "metres", file, log)).crs is None:
        return features
    west, south, east, north = features.to_crs(DEGREES).total_bounds
    return features.to_crs(pyproj.CRS(proj="aeqd", lat_0=(south + north) / 2, lon_0=(west + east) / 2, datum="WGS84"))


def _with_land(columns: dict[str, NDArray], below: NDArray[np.intp], file: str, log: DataLog) -> dict[str, NDArray]:
    """A source that drains no land would have no channel."""
    local = columns.get("local_area_m2", np.ones(len(below)))
    if not (dry := (local == 0) & ~np.isin(np.arange(len(below)), below)).any():
        return columns
    detail = f"{file}: {counted(dry.sum(), 'source')} with no land draining to them are given a hectare each."
    log.warn("area assumed", detail, file=file, count=int(dry.sum()))
    return columns | {"local_area_m2": np.where(dry, _SMALLEST_M2, local)}
