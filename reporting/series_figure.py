"""A station's observations over its forecasts. A report has up to hundreds, so they are written as SVG directly."""

import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num, num2date
from matplotlib.ticker import LogLocator

from models.arrays import Floats
from reporting.figures import BLUE, GREY, INK, ORANGE, data_address
from reporting.formats import number

_WIDTH, _HEIGHT = 331, 137
_LEFT, _RIGHT, _TOP, _BOTTOM = 45, 321, 7, 118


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
            parts.append(f"<path d='M{split:.1f} {_TOP}V{_BOTTOM}' stroke-width='.7' stroke-dasharray='2 1.4'/>")
        seen = learned.dropna(subset="observed")
        heights = self._y(seen["observed"].to_numpy().clip(self.low, self.high))
        dots = "".join(f"M{place}h0" for place in _places(self._x(date2num(seen["date"])), heights))
        parts.append(f"<path d='{dots}' stroke-width='2.5' stroke-linecap='round'/>")
        return data_address(
            f"<svg xmlns='http://www.w3.org/2000/svg' width='{_WIDTH}pt' height='{_HEIGHT}pt' "
            f"viewBox='0 0 {_WIDTH} {_HEIGHT}'>{self.frame}<g fill='none' stroke='{INK}'>{''.join(parts)}</g></svg>"
        )

    def _band(self, rows: pd.DataFrame, colour: str) -> str:
        x = self._x(date2num(rows["date"]))
        low, middle, high = (_places(x, self._y(rows[own].to_numpy().clip(self.low))) for own in ("q05", "q50", "q95"))
        return (
            f"<path d='M{' '.join(low + high[::-1])}z' fill='{colour}' opacity='.25' stroke='none'/>"
            f"<path d='M{' '.join(middle)}' stroke='{colour}' stroke-width='.8' stroke-linejoin='round'/>"
        )

    def _frame(self) -> str:
        locator = AutoDateLocator(minticks=3, maxticks=7)
        days = np.asarray(locator.tick_values(*num2date(self.days)))
        days = days[(days >= self.days[0]) & (days <= self.days[1])]
        steps = (1,) if self.high / self.low > 100 else (1, 2, 5)
        values = np.asarray(LogLocator(subs=steps, numticks=8).tick_values(self.low, self.high))
        values = values[(values >= self.low / 1.2) & (values <= self.high * 1.2)]
        lines, texts = [f"M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}"], []
        for x, text in zip(self._x(days), ConciseDateFormatter(locator).format_ticks(days.tolist()), strict=True):
            lines.append(f"M{x:.1f} {_BOTTOM}v2.5")
            texts.append(f"<text x='{x:.1f}' y='{_BOTTOM + 12}' text-anchor='middle'>{text}</text>")
        for y, value in zip(self._y(values), values, strict=True):
            lines.append(f"M{_LEFT} {y:.1f}h-2.5")
            text = number(value) if value < 1e6 else f"{number(value / 1e6)}M"
            texts.append(f"<text x='{_LEFT - 4.5}' y='{y + 3.2:.1f}' text-anchor='end'>{text}</text>")
        return (
            f"<path d='{''.join(lines)}' fill='none' stroke='{GREY}' stroke-width='.8'/>"
            f"<g font-size='9' font-family='DejaVu Sans,Verdana,sans-serif'>{''.join(texts)}</g>"
        )

    def _x(self, days: Floats) -> Floats:
        return np.interp(days, self.days, (_LEFT, _RIGHT))

    def _y(self, values: Floats) -> Floats:
        return np.interp(np.log(values), np.log([self.low / 1.2, self.high * 1.2]), (_BOTTOM, _TOP))


def _places(x: Floats, y: Floats) -> list[str]:
    return [f"{across:.1f} {down:.1f}" for across, down in zip(x.tolist(), y.tolist(), strict=True)]
