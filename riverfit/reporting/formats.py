"""Numbers and lists as a reader would write them."""

import math
from collections.abc import Iterable

MISSING = "\u2013"
DAGGER = "\u2020"
"""Follows the name of a group that did not beat the seasonal average."""
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def number(value: float | None, digits: int = 3) -> str:
    """To `digits` significant figures, in powers of ten only when very large or small."""
    if value is None or not math.isfinite(value):
        return MISSING
    rounded = float(f"{value:.{digits}g}")
    plain = 1e-4 <= abs(rounded) < 1e9
    return (f"{rounded:,.10g}" if plain else f"{rounded + 0.0:g}").replace("-", "\u2212", int(rounded < 0))


def fixed(value: float | None, places: int = 2) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{round(value, places) + 0.0:.{places}f}".replace("-", "\u2212")


def percent(share: float | None) -> str:
    return MISSING if share is None or not math.isfinite(share) else fixed(100 * share, 0) + "%"


def with_unit(text: str, unit: str) -> str:
    return text if unit in ("", "-") else f"{text} {unit}"


def parted(items: Iterable[str]) -> str:
    """By commas, or by semicolons where a name has a comma of its own."""
    names = list(items)
    return ("; " if any("," in name for name in names) else ", ").join(names)


def joined(items: Iterable[str]) -> str:
    *others, last = list(items)
    return f"{parted(others)} and {last}" if others else last


def some(names: Iterable[str], most: int) -> str:
    """As `joined`, with those beyond the first few only counted."""
    each = list(names)
    return joined(each if len(each) <= most + 1 else [*each[:most], f"{len(each) - most} more"])


def signed(change: float | None, unit: str = "%") -> str:
    """A change in percent, with a decimal only where it is small; or in points, to two figures."""
    if change is None or not math.isfinite(change):
        return MISSING
    size = fixed(abs(change), int(0 < abs(change) < 0.95)) if abs(change) < 1000 else number(abs(change), 2)
    size, unit = (size, unit) if unit == "%" else (number(abs(change), 2), "")
    return ("" if size in ("0", "0.0") else "+" if change > 0 else "\u2212") + size + unit


def chance(probability: float | None) -> str:
    """Never 0 or 100 %: a few hundred draws cannot show that."""
    if probability is None or not math.isfinite(probability):
        return MISSING
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else percent(probability)


def months(period: str) -> str:
    """ "2017-01-01 to 2019-12-01" as "Jan 2017 to Dec 2019"."""
    return " to ".join(f"{MONTHS[int(day[5:7]) - 1]} {day[:4]}" for day in period.split(" to "))
