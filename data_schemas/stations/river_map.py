"""The stations' coordinates for drawing: x and y, or an equirectangular projection of latitude and longitude."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

_METRES_PER_DEGREE = 111_195


def map_table(x: pd.Series, y: pd.Series) -> pd.DataFrame:
    """Station, line, x and y. A station's row has line 0; the points of a numbered river line have no station."""
    return pd.DataFrame({"station": x.index.astype("str"), "line": 0, "x": x.to_numpy(float), "y": y.to_numpy(float)})


def station_map(given: pd.DataFrame, sites: Sequence[str]) -> pd.DataFrame:
    """Empty unless every site has coordinates."""
    places = given.reindex(sites)
    latitude, longitude = places["latitude"], places["longitude"]
    if len(places) and ((latitude.abs() <= 90) & (longitude.abs() <= 360)).all():
        east = ((longitude - longitude.iloc[0] + 180) % 360 - 180) * np.cos(np.radians(latitude.mean()))
        return map_table(east * _METRES_PER_DEGREE, (latitude - latitude.iloc[0]) * _METRES_PER_DEGREE)
    places = places if places[["x", "y"]].notna().all(axis=None) else places[:0]
    return map_table(places["x"], places["y"])
