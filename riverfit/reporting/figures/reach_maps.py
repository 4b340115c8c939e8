"""Choropleth maps of a value in every reach, in quantile classes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from riverfit.reporting.formats import number

SIDE, _MARGIN = 1000, 25
_VIRIDIS = ("#b5de2b", "#4ac16d", "#1f988b", "#31688e", "#443983", "#2a0038")
_NONE, _UNKNOWN = "#d55e00", "#c8c8c8"


@dataclass(frozen=True)
class ReachMap:
    caption: str
    height: int
    paths: list[tuple[str, float, str]]
    """A colour, a width and the lines."""
    key: list[tuple[str, str]]
    """A colour and its values."""


def reach_maps(drawing: pd.DataFrame, values: pd.DataFrame, captions: dict[str, str]) -> list[ReachMap]:
    """`values` has a row per reach and a column per variable."""
    scale = (SIDE - 2 * _MARGIN) / (max(np.ptp(drawing["x"]), np.ptp(drawing["y"])) or 1)
    x = (SIDE / 2 + scale * (drawing["x"] - (drawing["x"].min() + drawing["x"].max()) / 2)).round().astype(int)
    y = (_MARGIN + scale * (drawing["y"].max() - drawing["y"])).round().astype(int)
    by_reach = (x.astype(str) + " " + y.astype(str)).groupby(drawing["reach"], sort=False)
    lines = "M" + by_reach.agg(" ".join)
    weight = drawing.groupby("reach", sort=False)["weight"].first()
    width = (np.clip(130 / len(lines) ** 0.5, 3, 16) * (1 + (4 * weight**0.4).round() / 3)).round(1)
    maps = []
    for name, caption in captions.items():
        if name in values and (mapped := values[name].reindex(lines.index)).notna().any():
            colours, key = _classes(mapped)
            paths = [(colour, size, "".join(part)) for (size, colour), part in lines.groupby([width, colours])]
            maps.append(ReachMap(caption, int(y.max()) + _MARGIN, paths, key))
    return maps


def _classes(values: pd.Series) -> tuple[pd.Series, list[tuple[str, str]]]:
    """Up to six, with about equally many reaches. Zero has its own where nothing is negative."""
    zero = (values == 0) & (values.min() == 0)
    rest = values[values.notna() & ~zero].map(lambda value: float(f"{value:.2g}"))
    colours = pd.Series(np.where(zero, _NONE, _UNKNOWN), values.index)
    key = [(_NONE, "0")] * bool(zero.any())
    most = len(_VIRIDIS)
    ranks = rest if rest.nunique() <= most else (rest.rank(method="min") - 1) * most // len(rest)
    classes = [members for _, members in rest.groupby(ranks)]
    shades = np.linspace(0, most - 1, max(len(classes), 2)).round().astype(int)[-len(classes) :]
    for members, shade in zip(classes, shades, strict=False):
        colours[members.index] = _VIRIDIS[shade]
        key.append((_VIRIDIS[shade], " to ".join(dict.fromkeys(number(end, 2) for end in members.agg(["min", "max"])))))
    return colours, key + [(_UNKNOWN, "no value")] * bool(values.isna().any())
