"""A station's observations over its forecasts."""

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num, num2date
from matplotlib.ticker import LogLocator

from riverfit.models.arrays import Floats
from riverfit.reporting.figures.svg import BLUE, ORANGE, Box, band, places
from riverfit.reporting.formats import number

_BOX = Box(331, 137, 45, 321, 7, 118)


class SeriesFigures:
    """Figures on common scales. That of biomass is logarithmic; what lies below it, zeros included, is on its floor."""

    def __init__(self, dates: pd.Series, low: float, high: float) -> None:
        first, last = date2num([dates.min(), dates.max()])
        margin = max(0.01 * (last - first), 1)
        self.days, self.low, self.high = (first - margin, last + margin), low, high
        self.frame = self._frame()

    def draw(self, learned: pd.DataFrame, held_out: pd.DataFrame) -> str:
        """Observations over the median and 90 % range: in sample up to the split, and held out after it."""
        before = learned[learned["date"] < held_out["date"].min()] if len(held_out) else learned
        parts = [self._band(rows, colour) for rows, colour in ((before, BLUE), (held_out, ORANGE)) if len(rows)]
        if len(held_out):
            split = self._x(date2num(held_out["date"].min()))
            parts.append(
                f"<path d='M{split:.1f} {_BOX.top}V{_BOX.bottom}' stroke-width='.7' stroke-dasharray='2 1.4'/>"
            )
        seen = learned.dropna(subset="observed")
        heights = self._y(seen["observed"].to_numpy().clip(self.low, self.high))
        dots = "".join(f"M{place}h0" for place in places(self._x(date2num(seen["date"])), heights))
        parts.append(f"<path d='{dots}' stroke-width='2.5' stroke-linecap='round'/>")
        return _BOX.address(self.frame, parts)

    def _band(self, rows: pd.DataFrame, colour: str) -> str:
        low, middle, high = (self._y(rows[own].to_numpy().clip(self.low)) for own in ("q05", "q50", "q95"))
        return band(self._x(date2num(rows["date"])), low, middle, high, colour, 0.8)

    def _frame(self) -> str:
        locator = AutoDateLocator(minticks=3, maxticks=7)
        days = np.asarray(locator.tick_values(*num2date(self.days)))
        days = days[(days >= self.days[0]) & (days <= self.days[1])]
        steps = (1,) if self.high / self.low > 100 else (1, 2, 5)
        values = np.asarray(LogLocator(subs=steps, numticks=8).tick_values(self.low, self.high))
        values = values[(values >= self.low / 1.2) & (values <= self.high * 1.2)]
        texts = [number(value) if value < 1e6 else f"{number(value / 1e6)}M" for value in values]
        return _BOX.frame(
            zip(self._x(days), ConciseDateFormatter(locator).format_ticks(days.tolist()), strict=True),
            zip(self._y(values), texts, strict=True),
        )

    def _x(self, days: Floats) -> Floats:
        return np.interp(days, self.days, (_BOX.left, _BOX.right))

    def _y(self, values: Floats) -> Floats:
        return np.interp(np.log(values), np.log([self.low / 1.2, self.high * 1.2]), (_BOX.bottom, _BOX.top))
