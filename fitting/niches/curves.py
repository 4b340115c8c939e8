"""From predicted quantiles to integrated curves, Levins' niche breadth, and competition as Levins' niche overlap."""

import numpy as np

from riverfit.models.compiled import Floats

PERCENTILES = np.arange(1, 100) / 100
_HALF_WINDOW = 10


def density_peak(quantiles: Floats) -> Floats:
    """The densest value in each row of sorted percentiles: the middle of the narrowest run that holds 20 %."""
    spans = quantiles[:, 2 * _HALF_WINDOW :] - quantiles[:, : -2 * _HALF_WINDOW]
    return quantiles[np.arange(len(quantiles)), spans.argmin(axis=1) + _HALF_WINDOW]


def peak(curve: Floats) -> float:
    """Where a curve is highest, in grid steps: between them by a parabola, or the middle of several equal places."""
    highest = np.flatnonzero(curve >= curve.max() * (1 - 1e-9))
    top = int(highest[len(highest) // 2])
    if len(highest) > 1 or top in (0, len(curve) - 1):
        return top
    before, at, after = curve[top - 1 : top + 2]
    return float(top + (after - before) / (2 * (2 * at - before - after)))


def preferences(curves: Floats) -> Floats:
    """Each curve along the last axis, scaled to add up to 1."""
    return curves / curves.sum(axis=-1, keepdims=True)


def breadth(curves: Floats) -> Floats:
    """Levins' measure 1 / (R sum P^2): 1 for a flat curve, 1 / R for a single spike."""
    return 1 / (curves.shape[-1] * (preferences(curves) ** 2).sum(axis=-1))


def competition(curves: Floats) -> Floats:
    """alpha[..., i, j], the effect of group j on group i, from curves (..., groups, drivers, grid).

    Along one driver it is sum P_i P_j / sum P_i^2; over the drivers, the root mean square. Without drivers nothing
    tells the groups apart, and it is 1.
    """
    if not curves.shape[-2]:
        return np.ones((*curves.shape[:-2], curves.shape[-3]))
    share = preferences(curves)
    along = np.einsum("...ifk,...jfk->...ijf", share, share) / (share**2).sum(axis=-1)[..., None, :]
    return np.sqrt((along**2).mean(axis=-1))
