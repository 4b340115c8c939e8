"""Maps of a river's lines and of its stations' points, and their coordinate systems."""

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

from riverfit.data_schemas.files.tables import headings
from riverfit.data_schemas.limits import FILE_BYTES, NETWORK_LINES, require_within
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.options import ReadOptions
from riverfit.data_schemas.stations.stations_file import NAMES, no_stations
from riverfit.data_schemas.words import compact, tidy
from riverfit.errors import InputError, file_errors, listed, option

DEGREES = "EPSG:4326"
_STARTS = {b"SQLi": ".gpkg", b"\0\0\x27\x0a": ".shp"}
_COASTLINE = r"(?i)coastline|566(00)?(\.0)?"
"""As the NHD gives it, by name or code."""
_CRS = option("crs", "with --crs")
_KINDS = "Give a GeoPackage, a Shapefile with its .shx, .dbf and .prj, or GeoJSON."


def _read_layer(path: Path, shape: Literal["Line", "Point"], layer: str | None) -> gpd.GeoDataFrame:
    """The named layer, or the one that holds this shape. Only formats that cannot point to other sources are opened."""
    with file_errors(path), path.open("rb") as file:
        require_within(FILE_BYTES, path.stat().st_size, path.name, "bytes", "Cut it to your basin.")
        start = file.read(2000)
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
            fitting = [name for name, kind in layers.items() if re.search(f"{shape}|^Unknown|^Geometry", kind)]
            flowlines = [name for name in fitting if "flowline" in name.lower() and "non" not in name.lower()]
            chosen = [name for name in layers if name == layer] if layer else flowlines or fitting
            if len(chosen) != 1:
                count = "several layers" if chosen else "no such layer" if layer else "no layer"
                remedy = f"Its layers are {listed(layers)}; name one " + option("network_layer", "with --network-layer")
                raise InputError(path.name, f"it has {count} of {shape.lower()}s", remedy + ".")
            size = pyogrio.read_info(source, layer=chosen[0])["features"]
            require_within(NETWORK_LINES, size, path.name, "features", "Cut it to your basin.")
            features = gpd.read_file(source, layer=chosen[0], force_2d=True, on_invalid="ignore")
            return _with_flow_table(features, source)
    except (DataSourceError, DataLayerError) as error:
        raise InputError(path.name, f"the map cannot be read ({error})", _KINDS) from error


def _with_flow_table(features: gpd.GeoDataFrame, source: str) -> gpd.GeoDataFrame:
    """NHDPlus HR keeps what flows where in a table of its own, beside the lines."""
    tables = [name for name, kind in pyogrio.list_layers(source) if not kind and name.lower() == "nhdplusflowlinevaa"]
    own = {name.lower(): name for name in features}
    if not tables or "nhdplusid" not in own:
        return features
    links = pyogrio.read_dataframe(source, layer=tables[0]).rename(columns=str.lower).drop_duplicates("nhdplusid")
    links = links.set_index("nhdplusid").drop(columns=list(own), errors="ignore")
    return features.join(links, on=own["nhdplusid"])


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
    features = _read_layer(path, "Line", layer)
    features = features.set_axis(features.index + 1).rename(columns=str.lower)
    lines = features[features.geom_type.isin(["LineString", "MultiLineString"]) & ~features.is_empty]
    if lines.empty:
        raise InputError(path.name, "it holds no lines", "Give the river's centre lines.")
    if unused := len(features) - len(lines):
        detail = f"{path.name}: {unused} features are not lines, and are not used."
        log.warn("features not used", detail, file=path.name, count=unused)
    kinds = lines[lines.columns.intersection(["ftype", "fcode"])].astype("str")
    coast = (
        kinds.apply(lambda kind: kind.str.fullmatch(_COASTLINE)).any(axis=1) if len(kinds.columns) else lines.is_empty
    )
    if coast.any() and not coast.all():
        log.note("features not used", f"{path.name}: coastlines are no river.", file=path.name, count=int(coast.sum()))
        return lines[~coast]
    return lines


def with_crs(lines: gpd.GeoDataFrame, other: Any, called: str, file: str, log: DataLog) -> gpd.GeoDataFrame:
    """A map without a usable system is in degrees if its numbers allow; else in the `other`, which is `called` so."""
    in_degrees = (np.abs(lines.total_bounds) <= [180, 90, 180, 90]).all()
    if lines.crs is not None and (lines.crs.is_projected or (lines.crs.is_geographic and in_degrees)):
        return lines
    crs, called = (DEGREES, "degrees") if in_degrees else (other, called)
    log.warn("coordinates assumed", f"{file} states no usable coordinate system. Its numbers are taken as {called}.")
    return lines.set_crs(crs, allow_override=True)


def on_one_plane(
    lines: gpd.GeoDataFrame, sites: pd.DataFrame, stations: str, file: str, options: ReadOptions, log: DataLog
) -> tuple[gpd.GeoDataFrame, gpd.GeoSeries]:
    """Both in an azimuthal equidistant projection about the stations, where distances are true."""
    stated = _crs(options.crs) if options.crs else None
    lines = with_crs(lines, stated, options.crs or "metres, as those of the stations", file, log)
    has_degrees = sites[["longitude", "latitude"]].notna().all(axis=None)
    geographic = has_degrees and lines.crs is not None
    x, y = ("longitude", "latitude") if geographic else ("x", "y")
    if not geographic and sites[["x", "y"]].isna().any(axis=None):
        if has_degrees:
            raise InputError(file, "its coordinate system is not known", "Name it " + _CRS + ", such as EPSG:27700.")
        needed = ["longitude", "latitude"] if sites["x"].isna().all() else ["x", "y"]
        lacking = sites[sites[needed].isna().any(axis=1)].iloc[0]
        remedy = "Give each station a latitude and longitude in decimal degrees, or each an x and y."
        raise InputError(f"{stations}, row {lacking['row']}", f'"{lacking.name}" has no coordinates', remedy)
    points = gpd.GeoSeries.from_xy(sites[x], sites[y], crs=DEGREES if geographic else stated or lines.crs)
    if lines.crs is None:
        return lines, points
    degrees = points.to_crs(DEGREES)
    if len(off := degrees.index[~((degrees.y.abs() <= 90) & (degrees.x.abs() <= 360))]):
        remedy = "Check that latitude and longitude are not swapped, or name the system of x and y " + _CRS + "."
        cause = f'the coordinates of "{off[0]}" are not on the Earth'
        raise InputError(f"{stations}, row {sites['row'][off[0]]}", cause, remedy)
    plane = pyproj.CRS(proj="aeqd", lat_0=degrees.y.median(), lon_0=degrees.x.median(), datum="WGS84")
    lines = lines.to_crs(plane)
    return lines[np.isfinite(shapely.length(lines.geometry.to_numpy()))], points.to_crs(plane)


def _crs(text: str) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError as error:
        raise InputError("option crs", f'"{text}" is not a coordinate system', "Write it as EPSG:27700.") from error


def read_points(path: Path, options: ReadOptions) -> pd.DataFrame:
    """As `stations_in`, with the coordinates and the gauges."""
    points = _read_layer(path, "Point", None)
    attributes = {compact(name): name for name in points if name != "geometry"}
    chosen = options.of_file(path).columns.get("station")
    wanted = [chosen] if chosen else [*headings("station"), "name", "id"]
    column = next((attributes[key] for key in map(compact, wanted) if key in attributes), None)
    if column is None:
        remedy = f'Call one "station", or set columns.station for "{path.name}" in the settings.'
        raise InputError(path.name, f"no attribute names the stations; they are {listed(attributes.values())}", remedy)
    names = _text(points[column])
    if (bad := names.duplicated() | (names == "")).any():
        where = f"{path.name}, feature {bad.idxmax() + 1}"
        raise InputError(where, f'its "{column}" is empty or comes twice', "Give each station one point.")
    centres = points.representative_point()
    centres, (x, y) = (centres.to_crs(DEGREES), ("longitude", "latitude")) if points.crs else (centres, "xy")
    given = {name: _text(points[attributes[compact(name)]]) if compact(name) in attributes else "" for name in NAMES}
    table = pd.DataFrame({**given, x: centres.x, y: centres.y, "row": points.index + 1})
    return table.reindex(columns=no_stations().columns).set_axis(names.tolist())


def _text(values: pd.Series) -> pd.Series:
    return values.astype("str").fillna("").str.removesuffix(".0").map(tidy)
