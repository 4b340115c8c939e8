"""Small figures, written as SVG directly because a report has hundreds.

They hold numbers only: names stay in the page, where any script shows and nothing can run.
"""

from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import quote

from riverfit.models.arrays import Floats

# Okabe and Ito's colours, which stay distinct under colour blindness.
BLUE, ORANGE, GREEN, INK, GREY = "#0072b2", "#d55e00", "#009e73", "#1a1a1a", "#8a8a8a"
Ticks = Iterable[tuple[float, str]]


class Box(NamedTuple):
    """A figure and the edges of its plot, in points."""

    width: int
    height: int
    left: int
    right: int
    top: int
    bottom: int

    def frame(self, across: Ticks, up: Ticks) -> str:
        lines, texts = [f"M{self.left} {self.top}V{self.bottom}H{self.right}"], []
        for x, text in across:
            lines.append(f"M{x:.1f} {self.bottom}v2.5")
            texts.append(f"<text x='{x:.1f}' y='{self.bottom + 12}' text-anchor='middle'>{text}</text>")
        for y, text in up:
            lines.append(f"M{self.left} {y:.1f}h-2.5")
            texts.append(f"<text x='{self.left - 4.5}' y='{y + 3.2:.1f}' text-anchor='end'>{text}</text>")
        return (
            f"<path d='{''.join(lines)}' fill='none' stroke='{GREY}' stroke-width='.8'/>"
            f"<g font-size='9' font-family='DejaVu Sans,Verdana,sans-serif'>{''.join(texts)}</g>"
        )

    def address(self, frame: str, parts: Iterable[str]) -> str:
        return data_address(
            f"<svg xmlns='http://www.w3.org/2000/svg' width='{self.width}pt' height='{self.height}pt' "
            f"viewBox='0 0 {self.width} {self.height}'>{frame}<g fill='none' stroke='{INK}'>{''.join(parts)}</g></svg>"
        )


def band(x: Floats, low: Floats, middle: Floats, high: Floats, colour: str, thickness: float) -> str:
    return (
        f"<path d='M{' '.join(places(x, low) + places(x, high)[::-1])}z' fill='{colour}' opacity='.25' stroke='none'/>"
        f"<path d='M{' '.join(places(x, middle))}' stroke='{colour}' stroke-width='{thickness}' "
        "stroke-linejoin='round'/>"
    )


def places(x: Floats, y: Floats) -> list[str]:
    return [f"{across:.1f} {down:.1f}" for across, down in zip(x.tolist(), y.tolist(), strict=True)]


def data_address(svg: str) -> str:
    return "data:image/svg+xml," + quote(svg, safe=" =:/,;().-")
