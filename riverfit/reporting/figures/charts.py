"""Draws a `Chart`: a figure per panel. Names of lines and panels stay in the page."""

from dataclasses import dataclass

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from riverfit.fitting.pages import Chart
from riverfit.reporting.figures.plots import STYLE, address_of, new_axes
from riverfit.reporting.figures.svg import BLUE, GREEN, INK, ORANGE
from riverfit.reporting.formats import number

COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9", INK)
_MARKS = dict(zip("osD^v<>", "●■◆▲▼◀▶", strict=True))
_MOST_PANELS, _MOST_DOTS, _MOST_MARKED = 24, 1200, 30


@dataclass(frozen=True)
class Drawn:
    chart: Chart
    panels: list[tuple[str, str]]
    """A caption and the figure's address."""
    key: list[tuple[str, str, str]]
    """A name, its colour and its mark."""
    left_out: bool


def draw(chart: Chart, table: pd.DataFrame) -> Drawn:
    lines = table[chart.colour].unique().tolist() if chart.colour and chart.kind != "tiles" else []
    panels = list(table.groupby(chart.panels, sort=False)) if chart.panels else [("", table)]
    shown = lines[: len(COLOURS)]
    figures = [(_name(name), _panel(chart, rows, shown)) for name, rows in panels[:_MOST_PANELS]]
    key = list(zip(map(_name, shown), COLOURS, _MARKS.values(), strict=False)) if len(shown) > 1 else []
    return Drawn(chart, figures, key, len(lines) > len(shown) or len(panels) > len(figures))


def _name(value: object) -> str:
    return number(value) if isinstance(value, float) else str(value)


@matplotlib.rc_context(STYLE)
def _panel(chart: Chart, rows: pd.DataFrame, lines: list[object]) -> str:
    named = rows[chart.y].dtype.kind not in "fiu"
    axes = new_axes(3.3, 2.6 if named or chart.kind == "tiles" else 2.1, left=0.37 if named else 0.2, foot=0.45)
    if chart.kind == "tiles":
        _tiles(axes, chart, rows)
    for line, colour, mark in zip(lines or [None] * (chart.kind != "tiles"), COLOURS, _MARKS, strict=False):
        _line(axes, chart, rows if line is None else rows[rows[chart.colour] == line], colour, mark)
    for axis, column, logarithmic in ((axes.xaxis, chart.x, chart.log_x), (axes.yaxis, chart.y, chart.log_y)):
        kind = rows[column].dtype.kind
        if kind == "M":
            locator = AutoDateLocator(minticks=2, maxticks=6)
            axis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator, show_offset=False))
        elif kind in "fiu":
            if logarithmic and (rows[column] > 0).any():
                axes.set(**{f"{'x' if axis is axes.xaxis else 'y'}scale": "log"})
            else:
                axis.set_major_locator(
                    MaxNLocator(
                        5, steps=[1, 2, 5, 10], integer=bool((rows[column] % 1 == 0).all() and rows[column].any())
                    )
                )
            axis.set(
                major_formatter=FuncFormatter(lambda value, _: number(round(value, 15))),
                minor_formatter=NullFormatter(),
            )
    if chart.kind == "lines" and not chart.log_y and (rows[chart.y].dropna() >= 0).all():
        axes.set_ylim(0, 1.04 * axes.get_ylim()[1])
    axes.set(xlabel=chart.x, ylabel="" if named or chart.y in ("median", "mean") else chart.y)
    return address_of(axes)


def _line(axes: Axes, chart: Chart, rows: pd.DataFrame, colour: str, mark: str) -> None:
    if chart.kind == "points":
        rows = rows.iloc[:: max(3 * len(rows) // _MOST_DOTS, 1)]
        axes.plot(rows[chart.x], rows[chart.y], mark, color=colour, ms=4 if len(rows) < 60 else 2, mew=0, alpha=0.8)
        return
    rows = rows.sort_values(chart.x)
    if chart.band:
        axes.fill_between(rows[chart.x], rows["low"], rows["high"], color=colour, alpha=0.2, linewidth=0)
    every = max(len(rows) // 8, 1) if len(rows) > _MOST_MARKED else 1
    axes.plot(
        rows[chart.x], rows[chart.y], marker="" if chart.dots else mark, color=colour, lw=1.2, ms=3, markevery=every
    )
    if chart.dots:
        axes.plot(rows[chart.x], rows[chart.dots], "o", color=INK, ms=2.2, mew=0, clip_on=False)


def _tiles(axes: Axes, chart: Chart, rows: pd.DataFrame) -> None:
    grid = rows.pivot_table(chart.colour, chart.y, chart.x)
    tiles = axes.pcolormesh(
        grid.columns, grid.index, np.ma.masked_invalid(grid), shading="nearest", edgecolors="face", linewidth=0.2
    )
    axes.figure.colorbar(
        tiles, cax=axes.inset_axes((0.76, 0.45, 0.05, 0.52)), format=FuncFormatter(lambda value, _: number(value))
    )
