"""Numbers and lists as a reader would write them."""

import math
from collections.abc import Iterable

MISSING = "\u2013"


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
