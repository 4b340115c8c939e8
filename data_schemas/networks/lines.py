"""The lines of a map and the stations' points, in metres on one plane."""

import json
import re
import warnings
from pathlib import Path
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from riverfit.data_schemas.limits import FILE_BYTES, NETWORK_LINES, require_within
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import ReadOptions
from riverfit.errors import InputError, listed, option, unopened

DEGREES = "EPSG:4326"
_STARTS = {b"SQLi": ".gpkg", b"\0\0\x27\x0a": ".shp"}
_CRS = option("crs", "with --crs")
_KINDS = "Give a GeoPackage, a Shapefile with its .shx, .dbf and .prj, or GeoJSON."


def read_layer(path: Path, shape: Literal["Line", "Point"], layer: str | None) -> gpd.GeoDataFrame:
    """The named layer, or the one that holds this shape. Only formats that cannot point to other sources are opened."""
    try:
        require_within(FILE_BYTES, path.stat().st_size, path.name, "bytes", "Cut it to your basin.")
        with path.open("rb") as file:
            start = file.read(2000)
    except OSError as error:
        raise unopened(path, error) from error
    source = str(path.resolve())
    if start.lstrip(b"\xef\xbb\xbf \r\n\t")[:1] == b"{":
        _refuse_linked_system(path)
        source = f"GeoJSON:{source}"
    elif _STARTS.get(start[:4]) != path.suffix.lower():
        raise InputError(path.name, "this is not a kind of map that can be read", _KINDS)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Measured .M. geometry")
            layers = {name: kind for name, kind in pyogrio.list_layers(source) if kind}
            fitting = [
                name for name, kind in layers.items() if shape in kind or kind.startswith(("Unknown", "Geometry"))
            ]
            flowlines = [name for name in fitting if "flowline" in name.lower() and "non" not in name.lower()]
            chosen = [name for name in layers if name == layer] if layer else flowlines or fitting
            if len(chosen) != 1:
                found = "several layers" if chosen else "no such layer" if layer else "no layer"
                cause = f"it has {found} of {shape.lower()}s"
                remedy = f"Its layers are {listed(layers)}; name one " + option("network_layer", "with --network-layer")
                raise InputError(path.name, cause, remedy + ".")
            size = pyogrio.read_info(source, layer=chosen[0])["features"]
            require_within(NETWORK_LINES, size, path.name, "features", "Cut it to your basin.")
            return gpd.read_file(source, layer=chosen[0], force_2d=True, on_invalid="ignore")
    except (DataSourceError, DataLayerError) as error:
        raise InputError(path.name, f"the map cannot be read ({error})", _KINDS) from error


def _refuse_linked_system(path: Path) -> None:
    """Old GeoJSON may give its coordinate system as an address, which GDAL would fetch."""

    def checked(members: list[tuple[str, Any]]) -> list[str]:
        """Of an object, only its types are kept."""
        for name, kinds in members:
            if name.lower().startswith("crs") and re.search("link|url", str(kinds), re.IGNORECASE):
                remedy = "Save it again in WGS 84, or as a GeoPackage."
                raise InputError(path.name, "its coordinate system is a link, and links are not followed", remedy)
        return [str(kind) for name, kind in members if name.lower().startswith("type")]

    if re.search(rb"link|url|\\u00", content := path.read_bytes(), re.IGNORECASE):
        try:
            json.loads(content.decode("utf-8-sig", "replace"), object_pairs_hook=checked, strict=False)
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(path.name, f"the map cannot be read ({error})", _KINDS) from error


def read_lines(path: Path, layer: str | None, log: DataLog) -> gpd.GeoDataFrame:
    """Indexed by the number of each feature, from 1, and with attribute names in lower case."""
    found = read_layer(path, "Line", layer)
    found = found.set_axis(found.index + 1).rename(columns=str.lower)
    lines = found[found.geom_type.isin(["LineString", "MultiLineString"]) & ~found.is_empty]
    if lines.empty:
        raise InputError(path.name, "it holds no lines", "Give the river's centre lines.")
    if len(lines) < len(found):
        detail = f"{path.name}: {len(found) - len(lines)} features are not lines, and are not used."
        log.warn("features not used", detail, file=path.name, count=len(found) - len(lines))
    return lines


def placed(
    lines: gpd.GeoDataFrame, sites: pd.DataFrame, stations: str, file: str, options: ReadOptions, log: DataLog
) -> tuple[gpd.GeoDataFrame, gpd.GeoSeries]:
    """Both on a plane about the stations, where distances are true whatever the map's own projection."""
    in_degrees = (np.abs(lines.total_bounds) <= [180, 90, 180, 90]).all()
    stated = _crs(options.crs) if options.crs else None
    if lines.crs is None or not (lines.crs.is_projected or (lines.crs.is_geographic and in_degrees)):
        lines = lines.set_crs(DEGREES if in_degrees else stated, allow_override=True)
        taken = "degrees" if in_degrees else options.crs or "metres, as those of the stations"
        log.warn("coordinates assumed", f"{file} states no usable coordinate system. Its numbers are taken as {taken}.")
    geographic = sites[["longitude", "latitude"]].notna().all(axis=None) and lines.crs is not None
    x, y = ("longitude", "latitude") if geographic else ("x", "y")
    if not geographic and sites[["x", "y"]].isna().any(axis=None):
        if sites[["longitude", "latitude"]].notna().all(axis=None):
            raise InputError(file, "its coordinate system is not known", "Name it " + _CRS + ", such as EPSG:27700.")
        lacking = sites[sites[["longitude", "latitude"] if sites["x"].isna().all() else [x, y]].isna().any(axis=1)]
        remedy = "Give each station a latitude and longitude in decimal degrees, or each an x and y."
        raise InputError(
            f"{stations}, row {lacking['row'].iloc[0]}", f'"{lacking.index[0]}" has no coordinates', remedy
        )
    points = gpd.GeoSeries.from_xy(sites[x], sites[y], crs=DEGREES if geographic else stated or lines.crs)
    if lines.crs is None:
        return lines, points
    degrees = points.to_crs(DEGREES)
    if len(off := degrees.index[~((degrees.y.abs() <= 90) & (degrees.x.abs() <= 360))]):
        remedy = "Check that latitude and longitude are not swapped, or name the system of x and y " + _CRS + "."
        raise InputError(
            f"{stations}, row {sites['row'][off[0]]}", f'the coordinates of "{off[0]}" are not on the Earth', remedy
        )
    plane = pyproj.CRS(proj="aeqd", lat_0=degrees.y.median(), lon_0=degrees.x.median(), datum="WGS84")
    lines = lines.to_crs(plane)
    return lines[np.isfinite(shapely.length(lines.geometry.to_numpy()))], points.to_crs(plane)


def _crs(text: str) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError as error:
        raise InputError("option crs", f'"{text}" is not a coordinate system', "Write it as EPSG:27700.") from error
