"""The reach on which each station lies."""

from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from riverfit.data_schemas.cleaning.station_names import station_key
from riverfit.data_schemas.files.reference_tables import keyed_table
from riverfit.data_schemas.files.tables import headings
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.networks.lines import DEGREES
from riverfit.data_schemas.networks.reaches import report_gaps
from riverfit.data_schemas.options import ReadOptions
from riverfit.data_schemas.stations.stations_file import read_stations_file, respelt
from riverfit.errors import InputError, listed, suggestion


def reaches_of(
    stations: Sequence[str],
    names: list[str],
    lines: gpd.GeoSeries | None,
    listing: Path | None,
    file: str,
    options: ReadOptions,
    log: DataLog,
) -> NDArray[np.intp]:
    """From the column `reach` of the `listing` of stations; else from their latitude and longitude; else by name."""
    wanted = pd.Series(stations, stations)
    if listing:
        table = keyed_table(listing, headings("station"), options.of_file(listing), DataLog())
        station = table.required(headings("station"), "the station")
        if reach := table.column(["reach"]):
            stated = pd.Series(table.cells[reach].to_numpy(), table.cells[station].map(station_key))
            wanted = wanted.map(station_key).map(stated).fillna("")
        elif lines is not None and lines.crs is not None:
            given = respelt(
                read_stations_file(listing, options.of_file(listing), DataLog()), stations, listing.name
            ).reindex(stations)
            if given[["longitude", "latitude"]].notna().all(axis=None):
                points = gpd.GeoSeries.from_xy(given["longitude"], given["latitude"], crs=DEGREES).to_crs(lines.crs)
                (_, on), gaps = shapely.STRtree(lines.to_numpy()).query_nearest(
                    points.to_numpy(), all_matches=False, return_distance=True
                )
                report_gaps(pd.Series(gaps, stations), options.snap_m, listing.name, file, log)
                return on
    if len(lost := wanted[~wanted.isin(names)]):
        remedy = (
            f"{suggestion(lost.iloc[0], names)}Give stations.csv a column reach, or with a map, latitude and longitude."
        )
        raise InputError(file, f"it is not known on which reach {listed(lost.index)} lie", remedy)
    return pd.Index(names).get_indexer(wanted)
