"""One group's response to one driver."""

from dataclasses import dataclass, replace

import numpy as np

from fitting.niches.curves import PERCENTILES, breadth, density_peak, peak
from fitting.niches.forms import FOLDS, NO_RESPONSE, Form, candidate_forms, choose, evidence, held_out_loss
from fitting.niches.sample import Sample
from models.arrays import Floats, Integers

FEWEST_PAIRS = 20
_EDGE = 0.025
_DIP = 0.9
_LOW, _HIGH = 0.01, 0.99
_MEDIAN = np.array([0.5])


@dataclass(frozen=True)
class Response:
    """Positions are on the driver's axis. Row 0 of the arrays is the estimate; the rest are bootstrap replicates."""

    form: str
    evidence: str
    pairs: int
    curves: Floats
    """(1 + replicates, grid): the integrated curve, flat where there is no response."""
    optima: Floats
    """NaN where there is no response."""
    edge: str = ""
    """`low` or `high` where the optimum is only a bound."""
    note: str = ""

    @property
    def breadth(self) -> float:
        return float(breadth(self.curves[0]))


def response(sample: Sample, resamples: Integers, grid: Floats, logged: bool) -> Response:
    """Choose a form and integrate its curve, for the data and again for every resample.

    `resamples` is (replicates, blocks): how often each block of time was drawn. If y is `logged` biomass the curve
    is its median; otherwise it is the article's density peak.
    """
    x, y, block = sample.x, sample.y, sample.block
    counts = np.vstack([np.ones(resamples.shape[1], dtype=int), resamples])
    curves, optima = np.ones((len(counts), len(grid))), np.full(len(counts), np.nan)
    sampled = np.unique(block)
    if len(x) < FEWEST_PAIRS or len(sampled) < FOLDS:
        return Response(NO_RESPONSE, "none", len(x), curves, optima, note="too few paired measurements")
    if np.ptp(x) == 0 or np.ptp(y) == 0:
        return Response(NO_RESPONSE, "none", len(x), curves, optima, note="no variation")

    scaled = replace(sample, y=_LOW + (_HIGH - _LOW) * (y - y.min()) / np.ptp(y))
    forms = candidate_forms(scaled)
    losses = np.array([held_out_loss(form, scaled, counts.shape[1]) for form in forms])
    within = np.clip(grid, x.min(), x.max())  # beyond the group's own data its curve is held level
    for row, count in enumerate(counts):
        drawn = np.repeat(sampled, count[sampled])
        form = forms[choose(forms, losses[:, drawn]) if len(drawn) > 1 else 0]
        if form.name != NO_RESPONSE:
            curve = _integrated_curve(form, count[block].astype(float), within, logged)
            curves[row] = np.exp((curve - curve.max()) * np.ptp(y) / (_HIGH - _LOW)) if logged else curve
            optima[row] = within[peak(curves[row])]
    if np.ptp(curves[0]) <= 1e-9:
        optima[0] = np.nan
        return Response(NO_RESPONSE, "none", len(x), curves, optima, note="no evidence of a response")
    chosen = choose(forms, losses[:, sampled])
    low = (x < optima[0]).mean() < _EDGE or optima[0] == within[0]
    high = (x > optima[0]).mean() < _EDGE or optima[0] == within[-1]
    edge = "low" if low else "high" if high else ""
    note = "the optimum is at the edge of the data, so it is only a bound" if edge else ""
    if forms[chosen].name == "quadratic" and edge and curves[0].min() < _DIP * curves[0, [0, -1]].min():
        note += "; the curve rises towards both ends, so there is no single best value"
    strength = evidence(forms, chosen, losses[:, sampled])
    return Response(forms[chosen].name, strength, len(x), curves, optima, edge, note)


def _integrated_curve(form: Form, weight: Floats, grid: Floats, logged: bool) -> Floats:
    predicted = form.along(form.problem.solve(_MEDIAN if logged else PERCENTILES, weight), grid)
    return np.clip(predicted[:, 0] if logged else density_peak(predicted), _LOW, _HIGH)
