"""An integrated curve with its 90 % band, over a bar for the suitable range."""

import numpy as np
import pandas as pd

from riverfit.reporting.figures.svg import BLUE, GREEN, GREY, INK, Plot
from riverfit.reporting.formats import number

_TICKS = np.array([0.1, 0.5, 0.9])
_BAR = 5


def niche_figure(curve: pd.DataFrame, optimum: float, at_edge: bool, suitable: tuple[float, float], top: float) -> str:
    """A hollow optimum is only a bound."""
    plot = Plot((180, 108), (29, 175), (89, 6), (0, 1), (0, top))
    position, value, middle = curve["position"], curve["value"], curve["relative_biomass"]
    best, levels = np.abs(value - optimum).argmin(), np.arange(0, top + 1e-9, 0.5 if top <= 2 else 1)
    ends = np.interp(np.where(np.isnan(suitable), [-np.inf, np.inf], suitable), value, position)
    x, y = plot.x(position)[best], plot.y(middle)[best]
    parts = [
        plot.line([0, 1], [1, 1], GREY, 0.6),
        plot.band(position, curve["q05"].fillna(middle), middle, curve["q95"].fillna(middle), BLUE, 1.6),
        plot.line(ends, [0, 0], GREEN, _BAR, f"transform='translate(0 {-_BAR / 2})'"),
        f"<circle cx='{x:.1f}' cy='{y:.1f}' r='2.5' fill='{'white' if at_edge else INK}'/>",
    ]
    labels = map(number, np.interp(_TICKS, position, value))
    return plot.address(plot.frame(_TICKS, labels, levels, (f"{number(level)}\u00d7" for level in levels)), parts)
