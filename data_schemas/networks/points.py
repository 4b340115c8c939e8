"""Stations from a map of points, in place of a stations.csv."""

from pathlib import Path

import pandas as pd

from riverfit.data_schemas.files.tables import headings
from riverfit.data_schemas.networks.lines import DEGREES, read_layer
from riverfit.data_schemas.options import ReadOptions
from riverfit.data_schemas.stations.stations_file import NAMES, no_stations
from riverfit.data_schemas.words import compact, tidy
from riverfit.errors import InputError, listed


def read_points(path: Path, options: ReadOptions) -> pd.DataFrame:
    """As `read_stations_file`, with the coordinates and the gauges."""
    points = read_layer(path, "Point", None)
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
