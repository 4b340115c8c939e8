"""Small SVG figures. They hold numbers only: names stay in the page, where any script shows and nothing can run."""

import io
import re
from typing import Any, cast
from urllib.parse import quote

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from reporting.formats import number

# Okabe and Ito's colours, which stay distinct under colour blindness.
BLUE, ORANGE, GREEN, INK, GREY = "#0072b2", "#d55e00", "#009e73", "#1a1a1a", "#8a8a8a"
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "riverfit", "font.size": 9, "text.parse_math": False}


@matplotlib.rc_context(_STYLE)
def series_figure(learned: pd.DataFrame, held_out: pd.DataFrame, limits: tuple[float, float]) -> str:
    """Observations over the median and 90 % range: in sample up to the split, and held out after it.

    The scale is logarithmic. What lies below it, zeros included, is drawn on its floor.
    """
    axes = _axes(4.6, 1.9, left=0.135)
    low, high = limits
    before = learned[learned["date"] < held_out["date"].min()] if len(held_out) else learned
    for rows, colour in ((before, BLUE), (held_out, ORANGE)):
        days, band = date2num(rows["date"]), rows[["q05", "q50", "q95"]].clip(low, high * 2).to_numpy().T
        axes.fill_between(days, band[0], band[2], color=colour, alpha=0.25, linewidth=0)
        axes.plot(days, band[1], color=colour, linewidth=0.8)
    if len(held_out):
        axes.axvline(date2num(held_out["date"].min()), color=INK, linewidth=0.7, linestyle=(0, (3, 2)))
    seen = learned.dropna(subset="observed")
    _dots(axes, date2num(seen["date"]), seen["observed"].clip(low, high).to_numpy())
    _logarithmic(axes, low / 1.2, high * 1.2)
    locator = AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator, show_offset=False))
    axes.margins(x=0.01)
    return _address(axes)


@matplotlib.rc_context(_STYLE)
def niche_figure(curve: pd.DataFrame, optimum: float, at_edge: bool, suitable: tuple[float, float], top: float) -> str:
    """An integrated curve with its 90 % band, over a bar for the suitable range. A hollow optimum is only a bound."""
    axes = _axes(2.5, 1.5, left=0.15)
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
    return _address(axes)


def _axes(width: float, height: float, left: float) -> Axes:
    bottom = 0.26 / height
    axes = Figure(figsize=(width, height)).add_axes((left, bottom, 0.97 - left, 0.95 - bottom))
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.tick_params(color=GREY, length=2.5, pad=2)
    return axes


def _dots(axes: Axes, x: np.ndarray, y: np.ndarray) -> None:
    """One path of round-capped points, which takes a quarter of the bytes of markers."""
    path = Path(np.repeat(np.column_stack([x, y]), 2, axis=0), np.tile([Path.MOVETO, Path.LINETO], len(x)))
    path.should_simplify = False
    axes.add_artist(PathPatch(path, color=INK, fill=False, linewidth=2.5, capstyle="round", snap=False, zorder=3))


def _logarithmic(axes: Axes, low: float, high: float) -> None:
    axes.set(yscale="log", ylim=(low, high))
    axes.yaxis.set(
        major_locator=LogLocator(subs=(1,) if high / low > 150 else (1, 2, 5), numticks=8),
        major_formatter=FuncFormatter(lambda value, _: number(value) if value < 1e6 else f"{number(value / 1e6)}M"),
        minor_locator=NullLocator(),
    )


def _address(axes: Axes) -> str:
    """The figure as a data address, with its coordinates cut to a tenth of a point."""
    text = io.StringIO()
    cast(Figure, axes.figure).savefig(
        text, format="svg", transparent=True, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
    )
    svg = text.getvalue()
    svg = re.sub(r"(\.\d)\d{3,}(?=[\s\",)])", r"\1", svg[svg.index("<svg") :])
    svg = re.sub(r" ([ML]) (?=[-\d])", r"\1", re.sub(r"\s+", " ", svg))
    return "data:image/svg+xml," + quote(svg, safe=" =:/,;().-")
