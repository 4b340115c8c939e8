"""One group's attribution, arranged for the page."""

from dataclasses import dataclass

import pandas as pd

from riverfit.fitting.attribution.table import CHANGE, UNEXPLAINED, VARIATION
from riverfit.reporting.findings import whole_river

_NOTABLE = 3.0


@dataclass(frozen=True)
class Attribution:
    rows: pd.DataFrame
    """By source, the variation and beside it the change, whose columns end in `_change`."""
    minor: pd.DataFrame
    """Likewise, for drivers without evidence that add little to either."""
    by_station: pd.DataFrame
    """The shares of variation, with a column per category."""


def attribution(table: pd.DataFrame) -> Attribution:
    variation, change = (table[table["measure"] == measure] for measure in (VARIATION, CHANGE))
    keys = ["source", "category"]
    rows = whole_river(variation).merge(whole_river(change), "left", keys, suffixes=("", "_change"))
    rows = rows.assign(last=rows["category"] == UNEXPLAINED).sort_values(
        ["last", "contribution"], ascending=[True, False]
    )
    small = rows[["contribution", "contribution_change"]].abs().max(axis=1) < _NOTABLE
    minor = small & (rows["evidence"] == "none") & (rows["source"] != rows["category"])
    minor &= minor.sum() > 1
    own = variation[variation["station"] != ""]
    return Attribution(
        rows[~minor], rows[minor], own.pivot_table("contribution", "station", "category", "sum", sort=False)
    )
