"""matplotlib's figures as small SVG images."""

import io
import re
from typing import Any, cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from riverfit.reporting.figures.svg import GREY, data_address

STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "riverfit", "font.size": 9, "text.parse_math": False}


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
