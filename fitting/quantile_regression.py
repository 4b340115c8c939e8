"""Exact linear quantile regression at many quantiles."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from fitting.simplex import optimal_bases
from models.arrays import Floats, Integers

_TIE_BREAK = 1e-9
_DEPENDENT = 1e-11
_UNSEEN = 1e-9


@dataclass(frozen=True)
class Regression:
    """A design and a response, made ready to be solved many times with different weights."""

    x: Floats
    """(independent columns, observations), orthonormal."""
    to_columns: Floats
    """Turns coefficients of `x` into coefficients of the caller's columns."""
    y: Floats
    untied: Floats
    start: Integers

    def solve(self, quantiles: Floats, weight: Floats | None = None) -> Floats:
        """(quantiles, columns). Fastest when the quantiles are sorted."""
        if not len(self.x):
            return np.zeros((len(quantiles), self.to_columns.shape[1]))
        weight = np.ones(len(self.y)) if weight is None else weight
        if not (used := weight > 0).all():
            spread, directions = np.linalg.eigh(self.x[:, used] @ self.x[:, used].T)
            if spread[0] < _UNSEEN:  # observations without weight must not settle what the others leave open
                seen = directions[:, spread >= _UNSEEN]
                fewer = regression(self.x[:, used].T @ seen, self.y[used])
                return fewer.solve(quantiles, weight[used]) @ seen.T @ self.to_columns
        bases = optimal_bases(self.x, self.untied, weight, quantiles, self.start)
        return np.linalg.solve(self.x.T[bases], self.y[bases][..., None])[..., 0] @ self.to_columns


def regression(design: Floats, y: Floats) -> Regression:
    """Orthonormalise the design, and break the ties in y.

    Ties make the simplex method cycle. The search therefore runs on y moved by a billionth of its size, and the
    coefficients come from the unmoved y at the observations that the search chose.
    """
    kept = _independent_columns(design)
    q, r = np.linalg.qr(design[:, kept])
    to_columns = np.zeros((len(kept), design.shape[1]))
    to_columns[:, kept] = np.linalg.inv(r).T
    sizes = np.abs(y[y != 0])
    typical = np.median(sizes) if len(sizes) else 1.0
    untied = y + _TIE_BREAK * (typical + np.abs(y)) * np.random.default_rng(0).uniform(-1, 1, len(y))
    x = np.ascontiguousarray(q.T)
    start = scipy.linalg.qr(x, mode="r", pivoting=True)[1][: len(kept)] if kept else np.zeros(0)
    return Regression(x, to_columns, y, untied, start.astype(np.int64))


def quantile_process(X: ArrayLike, y: ArrayLike, quantiles: ArrayLike) -> Floats:
    """Coefficients that minimise the quantile loss of y - X b, one row per quantile.

    X is (observations, columns) and gets no intercept of its own. A column that the ones before it already span,
    such as a second constant, has the coefficient 0. Where several solutions share the least loss, one is returned.
    """
    design, response = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
    levels = np.atleast_1d(np.asarray(quantiles, dtype=float))
    if design.ndim == 1:
        design = design[:, None]
    if design.ndim != 2 or response.shape != design.shape[:1] or not design.size:
        raise ValueError(f"X must have one row per value of y, but X is {design.shape} and y is {response.shape}")
    for name, finite in (("X", np.isfinite(design).all(axis=1)), ("y", np.isfinite(response))):
        if not finite.all():
            raise ValueError(f"{name} is missing or infinite in row {np.argmin(finite)}; leave such rows out")
    if levels.ndim != 1 or not ((levels > 0) & (levels < 1)).all():
        raise ValueError(f"quantiles must lie strictly between 0 and 1, not {levels.tolist()}")
    distinct, place = np.unique(levels, return_inverse=True)
    return regression(design, response).solve(distinct)[place]


def quantile_loss(error: Floats, quantiles: Floats) -> Floats:
    """The pinball loss of errors (observed less predicted); the quantiles broadcast against them."""
    return error * (quantiles - (error < 0))


def _independent_columns(design: Floats) -> list[int]:
    kept: list[int] = []
    span = np.empty((len(design), 0))
    for index, column in enumerate(design.T):
        largest = np.abs(column).max()
        rest = unit = column / (largest or 1.0)
        for _ in range(2):  # the second pass removes what rounding left of the first
            rest = rest - span @ (span.T @ rest)
        if np.linalg.norm(rest) > _DEPENDENT * np.linalg.norm(unit):
            kept.append(index)
            span = np.column_stack([span, rest / np.linalg.norm(rest)])
    return kept
