"""An integrated curve with its 90 % band, over a bar for the suitable range."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from riverfit.models.arrays import Floats
from riverfit.reporting.figures.svg import BLUE, GREEN, GREY, INK, Box, band
from riverfit.reporting.formats import number

_BOX = Box(180, 108, 29, 175, 6, 89)
_TICKS = np.array([0.1, 0.5, 0.9])
_BAR = 5


def niche_figure(curve: pd.DataFrame, optimum: float, at_edge: bool, suitable: tuple[float, float], top: float) -> str:
    """A hollow optimum is only a bound."""

    def across(position: ArrayLike) -> Floats:
        return _BOX.left + (_BOX.right - _BOX.left) * np.asarray(position, float)

    def up(biomass: ArrayLike) -> Floats:
        return _BOX.bottom + (_BOX.top - _BOX.bottom) * np.minimum(np.asarray(biomass, float) / top, 1.0)

    position, value = curve["position"].to_numpy(), curve["value"].to_numpy()
    x, best = across(position), np.abs(value - optimum).argmin()
    low, middle, high = (up(curve[name]) for name in ("q05", "relative_biomass", "q95"))
    first, last = np.interp(np.where(np.isnan(suitable), [-np.inf, np.inf], suitable), value, x)
    levels = np.arange(0, top + 1e-9, 0.5 if top <= 2 else 1)
    frame = _BOX.frame(
        zip(across(_TICKS), map(number, np.interp(_TICKS, position, value)), strict=True),
        zip(up(levels), (f"{number(level)}\u00d7" for level in levels), strict=True),
    )
    parts = [
        f"<path d='M{_BOX.left} {up(1):.1f}H{_BOX.right}' stroke='{GREY}' stroke-width='.6'/>",
        band(x, np.where(np.isnan(low), middle, low), middle, np.where(np.isnan(high), middle, high), BLUE, 1.6),
        f"<path d='M{first:.1f} {_BOX.bottom - _BAR / 2}H{last:.1f}' stroke='{GREEN}' stroke-width='{_BAR}'/>",
        f"<circle cx='{x[best]:.1f}' cy='{middle[best]:.1f}' r='2.5' fill='{'white' if at_edge else INK}'/>",
    ]
    return _BOX.address(frame, parts)
