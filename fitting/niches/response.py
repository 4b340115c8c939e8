"""One group's response to one driver."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fitting.niches.axes import GRID_POINTS, Axis
from fitting.niches.curves import PERCENTILES, breadth, density_peak, peak
from fitting.niches.forms import FOLDS, NO_RESPONSE, Form, candidate_forms, choose, evidence, held_out_loss
from fitting.niches.sample import Sample
from models.arrays import Floats, Integers

FEWEST_PAIRS = 20
_EDGE = 0.025
_DIP = 0.9
_LOW, _HIGH = 0.01, 0.99
_MEDIAN = np.array([0.5])


class Resample(NamedTuple):
    counts: Integers
    """How often each block of time was drawn."""
    axis: Axis
    """The driver's axis in that draw: its ranks are uncertain too."""


@dataclass(frozen=True)
class Response:
    """Row 0 of the arrays is the estimate; the rest are bootstrap replicates."""

    form: str
    evidence: str
    pairs: int
    curves: Floats
    """(1 + replicates, grid): the integrated curve, flat where there is no response."""
    optima: Floats
    """In the driver's units; NaN where there is no response."""
    edge: str = ""
    """`low` or `high` where the optimum is only a bound."""
    note: str = ""

    @property
    def breadth(self) -> float:
        return float(breadth(self.curves[0]))


def response(measured: Sample, resamples: list[Resample], logged: bool) -> Response:
    """Choose a form and integrate its curve, for every resample, of which the first is the data as they are.

    If y is `logged` biomass the curve is its median; otherwise it is the article's density peak.
    """
    x, y, sampled = measured.x, measured.y, np.unique(measured.block)
    curves, optima = np.ones((len(resamples), GRID_POINTS)), np.full(len(resamples), np.nan)
    if len(x) < FEWEST_PAIRS or len(sampled) < FOLDS:
        return Response(NO_RESPONSE, "none", len(x), curves, optima, note="too few paired measurements")
    if np.ptp(x) == 0 or np.ptp(y) == 0:
        return Response(NO_RESPONSE, "none", len(x), curves, optima, note="no variation")

    blocks, own_axis = len(resamples[0].counts), resamples[0].axis
    scaled = replace(measured, x=own_axis.position(x), y=_LOW + (_HIGH - _LOW) * (y - y.min()) / np.ptp(y))
    forms = candidate_forms(scaled)
    losses = np.array([held_out_loss(form, scaled, blocks) for form in forms])
    for row, (counts, axis) in enumerate(resamples):
        drawn = np.repeat(sampled, counts[sampled])
        form = forms[choose(forms, losses[:, drawn]) if len(drawn) > 1 else 0]
        if form.name == NO_RESPONSE:
            continue
        sample = replace(scaled, x=axis.position(x)).repeated(counts)
        if np.ptp(sample.x) == 0:
            continue
        within = np.clip(axis.grid(), sample.x.min(), sample.x.max())  # beyond the group's data its curve is level
        curve = _integrated_curve(form.refitted(sample), within, logged)
        if np.ptp(curve) > 1e-9:
            curves[row] = np.exp((curve - curve.max()) * np.ptp(y) / (_HIGH - _LOW)) if logged else curve
            optima[row] = axis.value(np.interp([peak(curve)], np.arange(GRID_POINTS), within))[0]
    if np.isnan(optima[0]):
        return Response(NO_RESPONSE, "none", len(x), curves, optima, note="no evidence of a response")

    chosen = choose(forms, losses[:, sampled])
    edge = _edge(x, optima[0], own_axis.value(own_axis.grid()[[0, -1]]))
    note = "the optimum is at the edge of the data, so it is only a bound" if edge else ""
    if forms[chosen].name == "quadratic" and edge and curves[0].min() < _DIP * curves[0, [0, -1]].min():
        note += "; the curve rises towards both ends, so there is no single best value"
    return Response(forms[chosen].name, evidence(forms, chosen, losses[:, sampled]), len(x), curves, optima, edge, note)


def _integrated_curve(form: Form, grid: Floats, logged: bool) -> Floats:
    predicted = form.along(form.problem.solve(_MEDIAN if logged else PERCENTILES), grid)
    return np.clip(predicted[:, 0] if logged else density_peak(predicted), _LOW, _HIGH)


def _edge(x: Floats, optimum: float, grid_ends: Floats) -> str:
    if (x < optimum).mean() < _EDGE or optimum <= grid_ends[0]:
        return "low"
    return "high" if (x > optimum).mean() < _EDGE or optimum >= grid_ends[1] else ""
