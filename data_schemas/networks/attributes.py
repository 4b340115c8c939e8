"""Which line flows into which, where the map's attributes say."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.networks.reaches import OUTLET, Reaches, require_no_cycle
from riverfit.errors import InputError

_NEXT = [
    ("hyriv_id", "next_down"),
    ("hydroseq", "dnhydroseq"),
    ("comid", "tocomid"),
    ("id", "toid"),
    ("reach", "downstream"),
]
_MINOR = 2
"""NHDPlus's divergence code for the lesser branch of a split."""


def stated_reaches(lines: gpd.GeoDataFrame, file: str, log: DataLog) -> Reaches | None:
    """At a split, the main branch is followed. A link that leads off the map is an outlet."""
    pair = next(
        (pair for pair in [*_NEXT, ("fromnode", "tonode")] if set(pair) <= set(lines) and lines[pair[0]].notna().any()),
        None,
    )
    if pair is None:
        return None
    if len(known := lines[lines[pair[0]].notna()]) < len(lines):
        log.note("features not used", f"{file}: lines without a {pair[0]} are not used.", count=len(lines) - len(known))
    own, following = (known[name].astype("str").str.removesuffix(".0") for name in pair)
    names = (
        known["comid"].astype("str")
        if "comid" in known
        else known.index.astype("str")
        if pair[0] == "fromnode"
        else own
    ).to_numpy()
    minor = (known["divergence"] == _MINOR).to_numpy() if "divergence" in known else np.zeros(len(known), bool)
    if pair[0] != "fromnode" and own.duplicated().any():
        cause = f'more than one line has the {pair[0]} "{own[own.duplicated()].iloc[0]}"'
        raise InputError(file, cause, "Delete the copies, or merge the parts into one line.")
    main_first = np.argsort(minor, kind="stable")
    leaving = pd.Series(main_first, index=own.to_numpy()[main_first])
    below = following.map(leaving[~leaving.index.duplicated()]).fillna(OUTLET).to_numpy(np.intp)
    flowing = np.flatnonzero(below != OUTLET)
    require_no_cycle(flowing, below[flowing], names[flowing], file)
    splits = int(minor.sum()) or int(own.duplicated().sum())
    detail = f"{file}: links follow {pair[0]} and {pair[1]}" + (
        f", and the main branch at {splits} splits." if splits else "."
    )
    log.note("network read", detail, file=file, count=len(known))
    return Reaches(shapely.line_merge(known.geometry.to_numpy(), directed=True), below, None)
