"""Warnings about data that can be read but are probably not what was meant. Nothing here changes a value."""

import numpy as np
import pandas as pd

from data_schemas.errors import listed
from data_schemas.log import DataLog

_FEWEST_DISTINCT = 10
_FAR_BELOW, _FAR_ABOVE = 3, 100
_MANY_CENSORED = 0.3


def warn_of_oddities(observations: pd.DataFrame, step: str, log: DataLog) -> None:
    used = observations[observations["role"] != "ignored"]
    for column in ("station", "variable"):
        _similar_names(used[column], column, log)
    for name, rows in used.groupby("variable", sort=False):
        _far_values(name, rows, log)
        if (share := (rows["censored"] != "").mean()) > _MANY_CENSORED:
            detail = f'{share:.0%} of "{name}" is beyond a detection limit, so its results partly reflect the limits.'
            log.warnings.append(detail)
        dates = rows["date"].drop_duplicates()
        if step != "year" and len(dates) > 1 and (dates.dt.day_of_year == 1).all():
            log.warnings.append(f'Every date of "{name}" is 1 January. If its values are yearly, use --step year.')


def _similar_names(column: pd.Series, kind: str, log: DataLog) -> None:
    names = column.drop_duplicates()
    for _, alike in names.groupby(names.map(lambda name: "".join(name.casefold().split()))):
        if len(alike) > 1:
            log.warn("similar names", f"The {kind}s {listed(alike)} are kept apart. If they are one, spell them alike.")


def _far_values(name: str, rows: pd.DataFrame, log: DataLog) -> None:
    """Blooms and floods lie far above the usual range, so the bound on that side is much the wider."""
    distinct = rows["value"].unique()
    if len(distinct) < _FEWEST_DISTINCT:
        return
    low, high = np.quantile(distinct, 0.05, method="higher"), np.quantile(distinct, 0.95, method="lower")
    far = rows[~rows["value"].between(low - _FAR_BELOW * (high - low), high + _FAR_ABOVE * (high - low))]
    log.note_each("extreme value kept", far, far["value"].map("{:g} is far from the other values.".format))
    if len(far):
        first = far.iloc[0]
        log.warnings.append(
            f'{first["file"]}, row {first["row"]}: "{name}" is {first["value"]:g}, far from its usual {low:g} to '
            f"{high:g} ({len(far)} such in all). It is kept; if it is a slip or a code for missing, empty the cell."
        )
