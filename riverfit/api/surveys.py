"""Records, as the survey that a network model is fitted to."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from riverfit.data_schemas.errors import InputError, listed
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.records import Records
from riverfit.fitting.network.interface import Survey
from riverfit.fitting.network.series import chosen_series, only_series, require_fittable
from riverfit.fitting.network.sites import Site, read_site
from riverfit.input_files import whole_river_file
from riverfit.models.meta_ecosystem.landscape import AT_OUTLET, BASIN
from riverfit.models.networks.river import channel_warnings, river
from riverfit.settings import Settings


def survey_of(records: Records, settings: Settings) -> tuple[Survey, Path | None]:
    """And the file of the river, which only the meta-ecosystem needs whole."""
    files = ", ".join(path.name for path in records.files)
    series = chosen_series(records.panel, settings.model, settings.series, files)
    panel, path = only_series(records.panel, series), None
    require_fittable(panel, settings.model, files)
    _log_series(records.log, records.panel, panel, settings.model)
    if settings.model == "meta-ecosystem":
        path = whole_river_file(records.files[0], settings)
        site, reach = _whole_river(path, panel, records, settings)
    else:
        site, reach = _station_site(records.stations), np.arange(len(panel.stations))
    return Survey(panel, list(series), sample_counts(panel, records.aggregated), site, reach), path


def _log_series(log: DataLog, read: Panel, used: Panel, model: str) -> None:
    log.confirm_roles([group.name for group in used.groups])
    if unused := [own.name for own in [*read.groups, *read.drivers] if own not in used.groups]:
        log.warn("variable not used", f"The {model} model does not use {listed(unused)}.")
    if model == "consumer-resource" and (zeros := int((used.biomass == 0).sum())):
        detail = f"{zeros} zeros count as half the least value found, as the model has none."
        log.warn("zeros raised", detail, count=zeros)


def _whole_river(path: Path, panel: Panel, records: Records, settings: Settings) -> tuple[Site, np.ndarray]:
    """And the reach of each station."""
    from riverfit.data_schemas.networks.placing import reaches_of

    if not path.exists():
        remedy = "Give a table of reaches or a map with --network."
        raise InputError(path, "the meta-ecosystem model needs the whole river", remedy)
    log = records.log
    site = read_site(path, settings.network_layer, log)
    reach = reaches_of(panel.stations, site.names, site.lines, records.stations_file, path.name, settings, log)
    if re.search(r"m\W*[2²]", panel.groups[0].unit):
        log.warnings.append("The densities are per area, and the model's are per volume. Divide yours by the depth.")
    log.warnings += channel_warnings(site.river, AT_OUTLET, BASIN, advise=False)
    return site, reach


def _station_site(stations: pd.DataFrame) -> Site:
    names = pd.Index(stations["station"])
    return Site(
        "",
        river(names.get_indexer(stations["downstream_station"]), {"size": stations["size"].to_numpy(float)}),
        names.tolist(),
    )


def sample_counts(panel: Panel, aggregated: pd.DataFrame) -> np.ndarray:
    cells = pd.MultiIndex.from_product([panel.dates, [own.name for own in panel.groups], panel.stations])
    rows = aggregated.astype({"date": "datetime64[s]", "variable": "str", "station": "str"}).set_index(
        ["date", "variable", "station"]
    )
    return rows["samples"].reindex(cells).fillna(0).to_numpy(float).reshape(panel.biomass.shape)
