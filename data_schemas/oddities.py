"""Warnings about data that can be read but are probably not what was meant. Nothing here changes a value."""

import numpy as np
import pandas as pd

from data_schemas.log import DataLog

_FEWEST_DISTINCT = 10
_FAR_BELOW, _FAR_ABOVE = 3, 100
_SOME_CENSORED, _MANY_CENSORED = 0.1, 0.3
_MOST_SHOWN = 4


def warn_of_oddities(observations: pd.DataFrame, step: str, log: DataLog) -> None:
    found: dict[int, list[str]] = {}
    for name, places in observations.groupby("variable").indices.items():
        rows = observations.iloc[places]
        if rows["role"].iloc[0] != "ignored":
            for kind, warning in enumerate(
                (_far_values(name, rows, log), _limits(name, rows), _yearly(name, rows, step))
            ):
                found.setdefault(kind, []).extend(filter(None, [warning]))
    for warnings in found.values():
        more = f" Likewise for {len(warnings) - _MOST_SHOWN} more variables." if len(warnings) > _MOST_SHOWN else ""
        log.warnings += [*warnings[:_MOST_SHOWN][:-1], *(last + more for last in warnings[:_MOST_SHOWN][-1:])]


def _limits(name: str, rows: pd.DataFrame) -> str | None:
    share, limits = (rows["censored"] != "").mean(), rows["value"][rows["censored"] == "<"]
    if share > _SOME_CENSORED and limits.max() > 2 * limits.min():
        return (
            f'{share:.0%} of "{name}" is below a limit that changes, from {limits.min():g} to {limits.max():g}, '
            "which can look like a change in the river."
        )
    if share > _MANY_CENSORED:
        return f'{share:.0%} of "{name}" is beyond a detection limit, so its results partly reflect the limits.'
    return None


def _yearly(name: str, rows: pd.DataFrame, step: str) -> str | None:
    dates = rows["date"].drop_duplicates()
    if step != "year" and len(dates) > 1 and (dates.dt.day_of_year == 1).all():
        return f'Every date of "{name}" is 1 January. If its values are yearly, use --step year.'
    return None


def _far_values(name: str, rows: pd.DataFrame, log: DataLog) -> str | None:
    """Blooms and floods lie far above the usual range, so the bound on that side is much the wider."""
    distinct = rows["value"].unique()
    if len(distinct) < _FEWEST_DISTINCT:
        return None
    low, high = np.quantile(distinct, 0.05, method="higher"), np.quantile(distinct, 0.95, method="lower")
    far = rows[~rows["value"].between(low - _FAR_BELOW * (high - low), high + _FAR_ABOVE * (high - low))]
    if far.empty:
        return None
    log.note_each("extreme value kept", far, lambda cell: f"{cell.value:g} is far from the other values.")
    first = far.iloc[0]
    return (
        f'{first["file"]}, row {first["row"]}: "{name}" is {first["value"]:g}, far from its usual {low:g} to '
        f"{high:g} ({len(far)} such in all). It is kept; if it is a code for no value, name it with --missing."
    )
