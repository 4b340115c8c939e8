"""The small figures of a group: a station's observations over its forecasts, and a niche's curve with its band."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num, num2date
from matplotlib.ticker import LogLocator

from riverfit.reporting.figures.svg import BLUE, GREEN, GREY, INK, ORANGE, Plot
from riverfit.reporting.formats import number

_PADDING = 1.2


class SeriesFigures:
    """Figures on common scales. That of biomass is logarithmic; what lies below it, zeros included, is on its floor."""

    def __init__(self, dates: pd.Series, low: float, high: float) -> None:
        first, last = date2num([dates.min(), dates.max()])
        margin = max(0.01 * (last - first), 1)
        self.low, self.high, logs = low, high, (np.log(low / _PADDING), np.log(high * _PADDING))
        self.plot = Plot((331, 137), (45, 321), (118, 7), (first - margin, last + margin), logs)
        locator = AutoDateLocator(minticks=3, maxticks=7)
        days = np.asarray(locator.tick_values(*num2date(self.plot.x_limits)))
        days = days[(days >= first - margin) & (days <= last + margin)]
        values = np.asarray(LogLocator(subs=(1,) if high / low > 100 else (1, 2, 5), numticks=8).tick_values(low, high))
        values = values[(values >= low / _PADDING) & (values <= high * _PADDING)]
        texts = [number(value) if value < 1e6 else f"{number(value / 1e6)}M" for value in values]
        self.frame = self.plot.frame(days, ConciseDateFormatter(locator).format_ticks(days), np.log(values), texts)

    def draw(self, learned: pd.DataFrame, held_out: pd.DataFrame) -> str:
        """Observations over the median and 90 % range: in sample up to the split, and held out after it."""
        before = learned[learned["date"] < held_out["date"].min()] if len(held_out) else learned
        parts = [self._band(rows, colour) for rows, colour in ((before, BLUE), (held_out, ORANGE)) if len(rows)]
        if len(held_out):
            split = date2num(held_out["date"].min())
            parts.append(self.plot.line([split, split], self.plot.y_limits[::-1], INK, 0.7, "stroke-dasharray='2 1.4'"))
        seen = learned.dropna(subset="observed")
        dots = self.plot.points(date2num(seen["date"]), np.log(seen["observed"].to_numpy().clip(self.low, self.high)))
        parts.append(f"<path d='{''.join(f'M{dot}h0' for dot in dots)}' stroke-width='2.5' stroke-linecap='round'/>")
        return self.plot.address(self.frame, parts)

    def _band(self, rows: pd.DataFrame, colour: str) -> str:
        low, middle, high = (np.log(rows[column].to_numpy().clip(self.low)) for column in ("q05", "q50", "q95"))
        return self.plot.band(date2num(rows["date"]), low, middle, high, colour, 0.8)


_TICKS = np.array([0.1, 0.5, 0.9])
_BAR = 5


def niche_figure(curve: pd.DataFrame, niche: Any, top: float) -> str:
    """For a row of the table of niches; nothing where there is no response. A hollow optimum is only a bound."""
    if niche.form == "none":
        return ""
    suitable = niche.suitable_from, niche.suitable_to
    plot = Plot((180, 108), (29, 175), (89, 6), (0, 1), (0, top))
    position, value, middle = curve["position"], curve["value"], curve["relative_biomass"]
    best, levels = np.abs(value - niche.optimum).argmin(), np.arange(0, top + 1e-9, 0.5 if top <= 2 else 1)
    ends = np.interp(np.where(np.isnan(suitable), [-np.inf, np.inf], suitable), value, position)
    x, y = plot.x(position)[best], plot.y(middle)[best]
    parts = [
        plot.line([0, 1], [1, 1], GREY, 0.6),
        plot.band(position, curve["q05"].fillna(middle), middle, curve["q95"].fillna(middle), BLUE, 1.6),
        plot.line(ends, [0, 0], GREEN, _BAR, f"transform='translate(0 {-_BAR / 2})'"),
        f"<circle cx='{x:.1f}' cy='{y:.1f}' r='2.5' fill='{'white' if niche.edge else INK}'/>",
    ]
    labels = map(number, np.interp(_TICKS, position, value))
    return plot.address(plot.frame(_TICKS, labels, levels, (f"{number(level)}\u00d7" for level in levels)), parts)
