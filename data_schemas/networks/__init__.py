"""Station links and river distances from a map of the river's lines."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.networks.attributes import stated_reaches
from riverfit.data_schemas.networks.drawing import drawn_reaches
from riverfit.data_schemas.networks.lines import placed, read_lines
from riverfit.data_schemas.networks.outline import outline
from riverfit.data_schemas.networks.reaches import links_along
from riverfit.data_schemas.options import ReadOptions
from riverfit.errors import InputError, listed, suggestion


def with_network(
    given: pd.DataFrame, sites: Sequence[str], stations: Path | None, path: Path, options: ReadOptions, log: DataLog
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`given` with the map's links and distances between the `sites` in place of its own; and an outline to draw."""
    if stations is None:
        remedy = "Give a stations.csv with the columns station, latitude and longitude."
        raise InputError(path.name, "the stations cannot be placed on the network", remedy)
    if unknown := [site for site in sites if site not in given.index]:
        remedy = f"{suggestion(unknown[0], given.index)}Add a row with the coordinates of each."
        raise InputError(
            stations.name, f"it does not list {listed(unknown)}, so they cannot be placed on the network", remedy
        )
    lines, points = placed(
        read_lines(path, options.network_layer, log), given.loc[list(sites)], stations.name, path.name, options, log
    )
    reaches = stated_reaches(lines, path.name, log) or drawn_reaches(lines, path.name, log)
    links = links_along(reaches, points, options.snap_m, stations.name, path.name, log)
    stated = given.loc[links.index, "downstream_station"]
    if len(other := stated.index[stated.isin(links.index) & (stated != links["downstream_station"])]):
        log.warn(
            "links replaced", f"{stations.name} and the network disagree below {listed(other)}. The network is used."
        )
    below = links["downstream_station"].reindex(given.index, fill_value="")
    return given.assign(downstream_station=below, distance=links["distance"]), outline(reaches, points)
