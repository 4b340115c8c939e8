"""One name for each station, however its files spell it, and one for each table that names none."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import combinations

import pandas as pd

from riverfit.data_schemas.cleaning.measurements import StationLabel
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.words import plain, spelling, tidy
from riverfit.errors import listed, option

ONE_STATION = "river"


def station_key(name: str) -> str:
    """Equal for names that differ only in case and spaces, or in a USGS number's prefix and leading zeros."""
    key = spelling(name)
    number = re.fullmatch(r"(?:usgs-)?0*(\d{7,})", key)
    return number[1] if number else key


def name_stations(
    sites: Sequence[StationLabel],
    spans: pd.DataFrame,
    same_place: Collection[tuple[str, str]],
    listed_names: Collection[str],
    log: DataLog,
) -> tuple[list[str], set[str]]:
    """The station of each site; and the stand-ins for tables that name none, and may hold for all stations.

    `spans` has the first and last date of each site and variable, for the sites without a name, and whether it is
    `living`. The pairs of tables in `same_place` hold the same series.
    """
    spellings = _grouped(dict.fromkeys(tidy(site.name) for site in sites if site.name), station_key)
    known = {key: next((name for name in alike if name[:1] == "0"), alike[0]) for key, alike in spellings.items()}
    for key, alike in spellings.items():
        if len(alike) > 1:
            log.warn("station names joined", f'{listed(alike)} are taken as one station, "{known[key]}".')

    for alike in (alike for alike in _grouped(known.values(), plain).values() if len(alike) > 1):
        log.warn("similar names", f"The stations {listed(alike)} are kept apart. If they are one, spell them alike.")

    names, stand_ins = [known.get(station_key(site.name), "") for site in sites], set()
    by_key = {station_key(name): name for name in listed_names} | known
    spans = spans.assign(file=[sites[number].file for number in spans["site"]])
    living = set(spans["file"][spans["living"]])
    one_survey = len(living) > 1 and all(
        pair in same_place or pair[::-1] in same_place for pair in combinations(living, 2)
    )
    beside = spans[~spans["file"].isin(living)] if one_survey else spans
    several = _share_a_series(beside, same_place)
    for number in spans["site"].unique():
        site = sites[number]
        if station_key(site.fallback) in by_key or several:
            names[number] = by_key.get(station_key(site.fallback), site.fallback)
        elif len(known) <= 1:
            names[number] = next(iter(known.values()), ONE_STATION)
        else:
            names[number] = site.fallback
            stand_ins.add(site.fallback)
        detail = f'{site.file} names no station, so its rows are taken as "{names[number]}".'
        remedy = 'Otherwise, add a column "station", or ' + option("station", f'add --station "{site.file}:NAME"') + "."
        log.warn("station assumed", f"{detail} " + remedy, file=site.file)
    return names, stand_ins


def _grouped(names: Iterable[str], key: Callable[[str], str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(key(name), []).append(name)
    return groups


def _share_a_series(spans: pd.DataFrame, same_place: Collection[tuple[str, str]]) -> bool:
    """Two tables with one variable over the same dates are from different stations, unless they agree."""
    return any(
        max(one.first, other.first) <= min(one.last, other.last) and (one.file, other.file) not in same_place
        for _, rows in spans.groupby("variable")
        for one, other in combinations(rows.itertuples(), 2)
    )
