"""Exact linear quantile regression (Koenker and Bassett) at many quantiles."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riverfit.fitting.quantile.orthonormal import dot, orthonormal, spanning_points
from riverfit.fitting.quantile.simplex import optimal_bases, plane_through
from riverfit.models.compiled import Floats, Integers, kernel

_TIE_BREAK = 1e-9
_DEPENDENT = 1e-11
_UNSEEN = 1e-9
_JITTER = np.random.default_rng(0).uniform(-1, 1, 2**16)


class Regression(NamedTuple):
    """A design and a response, made ready to be solved many times with different weights."""

    x: Floats
    """(independent columns, observations), orthonormal."""
    to_columns: Floats
    """Turns coefficients of `x` into coefficients of the caller's columns."""
    y: Floats
    untied: Floats
    """`y` with its ties broken."""
    start: Integers
    """The basis from which the simplex method starts."""

    def solve(self, quantiles: Floats, weight: Floats | None = None) -> Floats:
        """(quantiles, columns). Fastest when the quantiles are sorted."""
        if not len(self.x):
            return np.zeros((len(quantiles), self.to_columns.shape[1]))
        if weight is not None:
            spread, directions = np.linalg.eigh((self.x * (used := weight > 0)) @ self.x.T)
            if spread[0] < _UNSEEN:  # observations without weight must not settle what the others leave open
                seen = directions[:, spread >= _UNSEEN]
                fewer = regression(self.x[:, used].T @ seen, self.y[used])
                return fewer.solve(quantiles, weight[used]) @ seen.T @ self.to_columns
        return _solved(self, quantiles, np.ones(len(self.y)) if weight is None else weight)


def regression(design: Floats, y: Floats) -> Regression:
    """Orthonormalise the design, and break the ties in y.

    Ties make the simplex method cycle. The search therefore runs on y moved by a billionth of its size, and the
    coefficients come from the unmoved y at the observations that the search chose.
    """
    jitter = _JITTER if len(y) <= len(_JITTER) else np.random.default_rng(0).uniform(-1, 1, len(y))
    sizes = np.sort(np.abs(y[y != 0]))
    return _regression(np.array(design, order="C"), y.copy(), sizes[len(sizes) // 2] if len(sizes) else 1.0, jitter)


@kernel
def _regression(design: Floats, y: Floats, typical: float, jitter: Floats) -> Regression:
    (x, to_columns), untied = orthonormal(design, _DEPENDENT), y.copy()
    for i in range(len(y)):
        untied[i] += _TIE_BREAK * (typical + abs(y[i])) * jitter[i]
    return Regression(x, to_columns, y, untied, spanning_points(x))


@kernel
def _solved(problem: Regression, quantiles: Floats, weight: Floats) -> Floats:
    bases = optimal_bases(problem.x, problem.untied, weight, quantiles, problem.start)
    p = len(problem.x)
    coefficients, plane = np.empty((len(quantiles), problem.to_columns.shape[1])), np.empty(p)
    inverse, square = np.empty((p, p)), np.empty((p, p))
    for q in range(len(quantiles)):
        plane_through(problem.x, problem.y, bases[q], inverse, square, plane)
        for column in range(coefficients.shape[1]):
            coefficients[q, column] = dot(plane, problem.to_columns[:, column])
    return coefficients


def quantile_process(X: ArrayLike, y: ArrayLike, quantiles: ArrayLike) -> Floats:
    """Exact linear quantile regression at many quantiles, by the simplex method.

    At each quantile, the coefficients b minimise the pinball loss of y - X b. Where several solutions share the least
    loss, one is returned.

    Parameters
    ----------
    X : array_like, shape (observations, columns)
        The design. No intercept is added. A column that the ones before it already span, such as a second constant,
        has the coefficient 0.
    y : array_like, shape (observations,)
        The response.
    quantiles : float or array_like
        Levels strictly between 0 and 1, in any order.

    Returns
    -------
    numpy.ndarray, shape (quantiles, columns)
        The coefficients, in units of `y` per unit of each column.

    Raises
    ------
    ValueError
        If the shapes disagree, a value is missing or infinite, or a quantile is out of range.

    Examples
    --------
    The median line is not drawn towards an outlier:

    >>> X = [[1, 0], [1, 1], [1, 2], [1, 3], [1, 4]]
    >>> riverfit.quantile_process(X, [1, 3, 50, 7, 9], [0.5]).round(6)
    array([[1., 2.]])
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
