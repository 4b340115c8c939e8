"""Small SVG figures. They hold numbers only: names stay in the page, where any script shows and nothing can run."""

import io
import re
from typing import Any, cast
from urllib.parse import quote

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from reporting.formats import number

# Okabe and Ito's colours, which stay distinct under colour blindness.
BLUE, ORANGE, GREEN, INK, GREY = "#0072b2", "#d55e00", "#009e73", "#1a1a1a", "#8a8a8a"
STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "riverfit", "font.size": 9, "text.parse_math": False}


@matplotlib.rc_context(STYLE)
def niche_figure(curve: pd.DataFrame, optimum: float, at_edge: bool, suitable: tuple[float, float], top: float) -> str:
    """An integrated curve with its 90 % band, over a bar for the suitable range. A hollow optimum is only a bound."""
    axes = new_axes(2.5, 1.5, left=0.15)
    axes.axhline(1, color=GREY, linewidth=0.6)
    axes.fill_between(curve["position"], curve["q05"], curve["q95"], color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(curve["position"], curve["relative_biomass"], color=BLUE, linewidth=1.6)
    best = curve.iloc[(curve["value"] - optimum).abs().argmin()]
    face = "white" if at_edge else INK
    axes.plot(best["position"], min(best["relative_biomass"], top), "o", color=INK, mfc=face, ms=5, clip_on=False)
    ends = np.interp(np.where(np.isnan(suitable), [-np.inf, np.inf], suitable), curve["value"], curve["position"])
    axes.axvspan(ends[0], ends[1], ymax=0.06, color=GREEN, linewidth=0)
    ticks = np.array([0.1, 0.5, 0.9])
    axes.set_xticks(ticks, [number(value) for value in np.interp(ticks, curve["position"], curve["value"])])
    axes.set(xlim=(0, 1), ylim=(0, top))
    axes.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value) + "\u00d7"))
    return address_of(axes)


def new_axes(width: float, height: float, left: float, foot: float = 0.26) -> Axes:
    bottom = foot / height
    axes = Figure(figsize=(width, height)).add_axes((left, bottom, 0.97 - left, 0.95 - bottom))
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(color=GREY, length=2.5, pad=2)
    return axes


def address_of(axes: Axes) -> str:
    """The figure as a data address, with its coordinates cut to a tenth of a point."""
    text = io.StringIO()
    cast(Figure, axes.figure).savefig(
        text, format="svg", transparent=True, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
    )
    svg = text.getvalue()
    svg = re.sub(r"(\.\d)\d{3,}(?=[\s\",)])", r"\1", svg[svg.index("<svg") :])
    svg = re.sub(r" ([ML]) (?=[-\d])", r"\1", re.sub(r"\s+", " ", svg))
    return data_address(svg)


def data_address(svg: str) -> str:
    return "data:image/svg+xml," + quote(svg, safe=" =:/,;().-")
