"""Drivers measured at a gauge or a chemistry site, given to the biology sites that it serves."""

from collections.abc import Sequence

import pandas as pd

from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.variables.roles import Variable
from riverfit.errors import InputError, listed, suggestion


def driver_sources(
    given: pd.DataFrame, sites: list[str], with_data: list[str], stand_ins: set[str], file: str, log: DataLog
) -> pd.DataFrame:
    """Columns: station; lender, the source of its drivers; and named, the column of `file` that says so, if any."""
    pairs = []
    for column in ("quality_station", "gauge"):
        for site, source in given.loc[given[column] != "", column].items():
            if source not in with_data:
                cause = f'no file has records of "{source}"'
                if len(with_data) > len(sites):
                    remedy = f"{suggestion(source, with_data)}The files have {listed(sorted(with_data), 20)}."
                    raise InputError(f"{file}, row {given.at[site, 'row']}", cause, remedy)
                log.warn("gauge without records", f"{file}: {cause}, which serves {site}.")
            elif site in sites and site != source:
                pairs.append((site, source, column))
    named = {lender for _, lender, _ in pairs}
    for lender in sorted(set(stand_ins) - named - set(sites)):
        log.warn("drivers shared", f'The values of "{lender}" are used at every station that lacks its own.')
        pairs += [(site, lender, "") for site in sites]
    if idle := sorted(set(with_data) - set(sites) - {lender for _, lender, _ in pairs}):
        detail = (
            f"There is no biomass at {listed(idle)}, so the values from there are not used. To use them for a "
            'biology site, name the station in its row of stations.csv, in a column "gauge" or "quality_station".'
        )
        log.warn("station not used", detail, count=len(idle))
    return pd.DataFrame(pairs, columns=["station", "lender", "named"])


def transferred_drivers(
    steps: pd.DataFrame, pairs: pd.DataFrame, variables: Sequence[Variable], log: DataLog
) -> pd.DataFrame:
    """The rows that sites take from their `driver_sources`, marked `first` where they go before the site's own.

    A gauge's flow replaces the site's own. Anything else only fills the steps that the site lacks.
    """
    roles = {variable.name: variable.role for variable in variables}
    offered = steps[steps["station"].isin(pairs["lender"])].astype({"station": "str", "variable": "str"})
    offered = offered.rename(columns={"station": "lender"}).assign(role=offered["variable"].map(roles))
    rows = pairs.merge(offered[offered["role"].isin(["flow", "quality"])], on="lender")
    for (station, lender), taken in rows[rows["named"] != ""].groupby(["station", "lender"]):
        detail = f"{station} takes {listed(taken['variable'].unique())} from {lender}."
        log.note("drivers from another station", detail, station=station, count=len(taken))
    return rows[list(steps)].assign(first=(rows["named"] == "gauge") & (rows["role"] == "flow"))
