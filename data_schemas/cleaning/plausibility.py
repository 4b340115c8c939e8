"""Plausibility checks: outliers, missing-value codes, heavy censoring and long gaps. They change no value."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.variables.units import parse_unit
from riverfit.errors import option

_FEWEST_DISTINCT = 10
_FAR_BELOW, _FAR_ABOVE = 3, 100
_SOME_CENSORED, _MANY_CENSORED = 0.1, 0.3
_CODES = (-99, -99.9, -88, 999.9, 999.99, 9999, 99999, 999999)
_FEWEST_STAND_INS, _CHANGED = 4, 1.25
_MOST_SHOWN = 4
_LONG_GAP_YEARS = 5
_KEPT = "It is kept; if it is a code for no value, name it " + option("missing", "with --missing") + "."


def warn_of_implausible(observations: pd.DataFrame, step: str, log: DataLog) -> None:
    value, date = observations["value"].to_numpy(), observations["date"].to_numpy()
    censored = (observations["censored"] != "").to_numpy()
    below = (observations["censored"] == "<").to_numpy()
    ignored, by_variable = (observations["role"] == "ignored").to_numpy(), []
    for name, rows in observations.groupby("variable").indices.items():
        if not ignored[rows[0]]:
            limits = _limits(name, censored[rows].mean(), value[rows[below[rows]]], date[rows[below[rows]]])
            if not censored[rows].any() and observations["role"].iloc[rows[0]] != "flow":
                limits = _stand_in(name, value[rows])
            yearly = _yearly(name, date[rows]) if step != "year" else None
            far = _outliers(name, observations, rows, value[rows], log)
            by_variable.append((far or _suspect_range(observations.iloc[rows[0]], value[rows]), limits, yearly))
    for kind in zip(*by_variable, strict=True):
        warnings = [warning for warning in kind if warning]
        if len(warnings) > _MOST_SHOWN:
            warnings[_MOST_SHOWN - 1] += f" Likewise for {len(warnings) - _MOST_SHOWN} more variables."
        log.warnings += warnings[:_MOST_SHOWN]


def _suspect_range(first: pd.Series, value: NDArray[np.float64]) -> str | None:
    name, unit, low, high = first["variable"], parse_unit(first["unit"]), value.min(), value.max()
    if codes := [code for code in (low, high) if code in _CODES]:
        return f'"{name}" reaches {codes[0]:g}. ' + _KEPT
    if unit and unit.kind == "concentration" and low < 0 and first["role"] == "quality":
        return f'"{name}" is as low as {low:g}. It is kept; if the minus means "less than", write < instead.'
    if unit and unit.measures == "percent" and 0 < high <= 2:
        return f'"{name}" is never above {high:g} %. Spreadsheets store 95% as 0.95, and the value is used as stored.'
    return None


def _stand_in(name: str, value: NDArray[np.float64]) -> str | None:
    """A least value that comes far more often than the next, and is no mere step of the rounding."""
    lowest = value.min()
    if lowest <= 0 or (count := int((value == lowest).sum())) < max(_FEWEST_STAND_INS, _SOME_CENSORED * len(value)):
        return None
    above, counts = np.unique(value[value > lowest], return_counts=True)
    if len(above) < _FEWEST_STAND_INS or count < 3 * counts[:3].max() or not (value % 1).any():
        return None
    limit = 2 * lowest if above[0] >= 2 * lowest else lowest
    remedy = option("non_detects", f'add --non-detect "{name}={limit:g}"')
    detail = f'{count} of {len(value):,} values of "{name}" are exactly {lowest:g}, and the next is {above[0]:g}. That '
    return f"{detail}looks like a stand-in for non-detects. They are used as they are; to declare them, " + remedy + "."


def _limits(name: str, share: float, limits: NDArray[np.float64], dates: NDArray[np.datetime64]) -> str | None:
    if share > _SOME_CENSORED and len(limits) and limits.max() >= _CHANGED * limits.min():
        since = pd.Series(dates).groupby(limits).min().sort_values()
        changes = ", ".join(f"to {limit:g} in {when:%Y-%m}" for limit, when in since.iloc[1:4].items())
        return (
            f'{share:.0%} of "{name}" is below a detection limit that changes: from {since.index[0]:g} {changes}. '
            "That can look like a change in the river, so trends take all its values at one common limit."
        )
    if share > _MANY_CENSORED:
        return f'{share:.0%} of "{name}" is beyond a detection limit, so its results partly reflect the limits.'
    return None


def _yearly(name: str, dates: NDArray[np.datetime64]) -> str | None:
    distinct = pd.unique(dates)
    if len(distinct) > 1 and (distinct == distinct.astype("datetime64[Y]")).all():
        remedy = "If its values are yearly, " + option("step=year", "use --step year") + "."
        return f'Every date of "{name}" is 1 January. ' + remedy
    return None


def _outliers(
    name: str, observations: pd.DataFrame, rows: NDArray[np.intp], value: NDArray[np.float64], log: DataLog
) -> str | None:
    """Blooms and floods lie far above the usual range, so the bound on that side is much the wider."""
    distinct = np.unique(value)
    if len(distinct) < _FEWEST_DISTINCT:
        return None
    tail = math.ceil(0.05 * (len(distinct) - 1))
    low, high = distinct[tail], distinct[-1 - tail]
    beyond = (value < low - _FAR_BELOW * (high - low)) | (value > high + _FAR_ABOVE * (high - low))
    if not beyond.any():
        return None
    far = observations.iloc[rows[beyond]]
    log.note_each("extreme value kept", far, lambda cell: f"{cell.value:g} is far from the other values.")
    first = far.iloc[0]
    return (
        f'{first["file"]}, row {first["row"]}: "{name}" is {first["value"]:g}, far from its usual {low:g} to '
        f"{high:g} ({len(far)} such in all). " + _KEPT
    )


def warn_of_long_gap(dates: pd.Series, log: DataLog) -> None:
    """`dates` are the distinct steps with biomass, in order."""
    gaps = dates.diff()
    if len(dates) > 1 and gaps.max().days > 365 * _LONG_GAP_YEARS:
        end = dates[gaps.idxmax()]
        detail = f"There is no biomass between {end - gaps.max():%Y-%m-%d} and {end:%Y-%m-%d}."
        log.warn("long gap", f"{detail} If that is unexpected, look for a mistyped year.")
