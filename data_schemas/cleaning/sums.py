"""The parts of a sample added up, and a taxon's replicates averaged."""

import numpy as np
import pandas as pd

from riverfit.data_schemas.files.content import Key, distinct, key_of
from riverfit.data_schemas.log import DataLog
from riverfit.errors import counted

_BELOW, _ABOVE = 1, 2
_PLACE = ["site", "label", "date"]


def summed(
    cells: pd.DataFrame, sample: Key, averaged: Key | None, adds_up: np.ndarray, file: str, log: DataLog
) -> pd.DataFrame:
    """`cells` are as `Measurements.values`, with `usable` false for a part that has no number, and so spoils its sum.

    A non-detect adds half its limit, unless all parts are. Where the rows do not `adds_up`, the largest counts.
    """
    key = key_of(sample - sample.min(initial=0), cells["label"].to_numpy(np.int64))
    if distinct(key) == len(key):
        return cells
    below = cells["censored"] == _BELOW
    weight = 1.0 if averaged is None else 1 / cells.groupby(key_of(key, averaged))["value"].transform("size")
    parts = cells.assign(limit=cells["value"] * weight, below=below, above=cells["censored"] == _ABOVE, adds_up=adds_up)
    parts = parts.assign(part=parts["limit"].mask(below, parts["limit"] / 2), parts=1)
    rules = {"part": "sum", "limit": "sum", "value": "max", "below": "all", "above": "any", "usable": "all"}
    sums = parts.groupby(key, sort=False).agg(
        dict.fromkeys([*_PLACE, "row", "adds_up"], "first") | rules | {"parts": "sum"}
    )
    total = sums["part"].mask(sums["below"], sums["limit"]).round(10).where(sums["adds_up"], sums["value"])
    several = sums[sums["parts"] > 1]
    places = pd.DataFrame({"file": file, "row": several["row"], "count": several["parts"]})
    log.note_each("parts summed", places, "This and later rows are parts of one sample, and are added up.")
    if len(spoilt := several[~several["usable"] & (several["limit"] > 0)]):
        detail = (
            f"{counted(len(spoilt), 'sum')} left out, as a part has no value (the first: row {spoilt['row'].iloc[0]})."
        )
        log.warn("incomplete sum left out", f"{file}: {detail}", file=file, count=len(spoilt))
    censored = np.select([sums["above"], sums["below"]], [_ABOVE, _BELOW], 0).astype(np.int8)
    return sums.assign(value=total, censored=censored)[list(cells)].reset_index(drop=True)


def over_replicates(cells: pd.DataFrame, samples: pd.Series) -> pd.DataFrame:
    """The mean of a taxon over all the `samples` of its survey, in those of which that do not list it it was zero."""
    if (samples.fillna(1) <= 1).all():
        return cells
    groups = cells.assign(samples=samples.fillna(1).to_numpy(), found=cells["value"].where(cells["usable"])).groupby(
        _PLACE, sort=False
    )
    means = groups.agg(
        row=("row", "first"),
        value=("found", "sum"),
        censored=("censored", "min"),
        usable=("usable", "any"),
        samples=("samples", "first"),
    )
    counted_ones = means["samples"] - (groups.size() - groups["usable"].sum())
    return means.assign(value=means["value"] / counted_ones.clip(lower=1)).reset_index()[list(cells)]
