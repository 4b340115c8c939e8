import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import linprog
from statsmodels.regression.quantile_regression import QuantReg

from riverfit.fitting.quantile.regression import quantile_process, regression

PERCENTILES = np.arange(1, 100) / 100


def loss(X, y, coefficients, quantile, weight=1.0):
    error = y - X @ coefficients
    return np.sum(weight * np.maximum(quantile * error, (quantile - 1) * error))


def least_loss(X, y, quantile, weight=1.0):
    n, p = X.shape
    weight = np.broadcast_to(weight, n)
    cost = np.concatenate([np.zeros(p), quantile * weight, (1 - quantile) * weight])
    equal = scipy.sparse.hstack([X, scipy.sparse.eye(n), -scipy.sparse.eye(n)])
    return linprog(cost, A_eq=equal, b_eq=y, bounds=[(None, None)] * p + [(0, None)] * 2 * n).fun


def awkward(kind, rng, n):
    x = rng.lognormal(size=n)
    y = 1 + x + rng.standard_t(2, n)
    if kind == "ties":
        x, y = np.round(x), np.round(y)
    elif kind == "zeros":
        y = np.where(rng.random(n) < 0.7, 0, np.abs(y))
    elif kind == "all zero":
        y = np.zeros(n)
    elif kind == "constant y":
        y = np.full(n, 3.7)
    elif kind == "constant x":
        x = np.full(n, 0.05)
    elif kind == "two values":
        x, y = rng.integers(0, 2, n) * 1.0, rng.integers(0, 2, n) * 1.0
    elif kind == "exact":
        y = 2 - 3 * x
    elif kind == "blooms":
        y = np.floor(rng.lognormal(2, 4, n))
    elif kind == "sorted":
        x, y = np.sort(x), np.sort(y)
    return np.column_stack([np.ones(n), x, x**2]), y


KINDS = ["plain", "ties", "zeros", "all zero", "constant y", "constant x", "two values", "exact", "blooms", "sorted"]


@pytest.mark.parametrize("n", [1, 2, 3, 7, 60, 700])
@pytest.mark.parametrize("kind", KINDS)
def test_the_loss_is_the_least_that_a_linear_program_finds(kind, n):
    X, y = awkward(kind, np.random.default_rng(n), n)
    process = quantile_process(X, y, PERCENTILES)
    for index in (0, 9, 49, 74, 98):
        reached = loss(X, y, process[index], PERCENTILES[index])
        assert reached == pytest.approx(least_loss(X, y, PERCENTILES[index]), rel=1e-8, abs=1e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_weights_including_zeros_give_the_weighted_optimum(kind):
    rng = np.random.default_rng(5)
    X, y = awkward(kind, rng, 500)
    weight = np.repeat(rng.poisson(1, 20), 25).astype(float)
    process = regression(X, y).solve(PERCENTILES, weight)
    for index in (2, 49, 90):
        reached = loss(X, y, process[index], PERCENTILES[index], weight)
        assert reached == pytest.approx(least_loss(X, y, PERCENTILES[index], weight), rel=1e-8, abs=1e-7)


def test_coefficients_match_statsmodels_in_the_order_asked():
    X, y = awkward("plain", np.random.default_rng(1), 401)
    levels = [0.9, 0.13, 0.5, 0.13]
    expected = [QuantReg(y, X).fit(level, p_tol=1e-10, max_iter=20000).params for level in levels]
    np.testing.assert_allclose(quantile_process(X, y, levels), expected, atol=1e-4)


def test_a_constant_alone_gives_the_sample_quantiles():
    y = np.random.default_rng(2).normal(size=1001)
    expected = np.quantile(y, PERCENTILES, method="inverted_cdf")
    np.testing.assert_allclose(quantile_process(np.ones(1001), y, PERCENTILES)[:, 0], expected, rtol=1e-12)


def test_a_dependent_column_gets_zero():
    x = np.arange(20.0)
    X = np.column_stack([np.ones(20), np.full(20, 5.0), x, np.zeros(20), 2 * x])
    np.testing.assert_allclose(quantile_process(X, 1 + 3 * x, [0.5]), [[1, 0, 3, 0, 0]], atol=1e-10)
    assert not quantile_process(np.zeros((5, 2)), np.arange(5), [0.5]).any()


def test_many_ties_do_not_hang():
    X, y = awkward("two values", np.random.default_rng(3), 100_000)
    np.testing.assert_allclose(quantile_process(X, y, PERCENTILES)[[10, 90]], [[0, 0, 0], [1, 0, 0]], atol=1e-9)


@pytest.mark.parametrize(
    ("X", "y", "quantiles", "words"),
    [
        ([[1.0], [1.0]], [1.0], [0.5], "one row per value"),
        ([[1.0], [1.0]], [1.0, np.nan], [0.5], "y is missing or infinite in row 1"),
        ([[np.inf], [1.0]], [1.0, 2.0], [0.5], "X is missing or infinite in row 0"),
        ([[1.0], [1.0]], [1.0, 2.0], [1.0], r"strictly between 0 and 1, not \[1.0\]"),
    ],
)
def test_bad_input_is_named(X, y, quantiles, words):
    with pytest.raises(ValueError, match=words):
        quantile_process(X, y, quantiles)


def test_observations_without_weight_do_not_settle_what_the_others_leave_open():
    x = np.repeat([0.0, 1.0, 2.0], [9, 9, 1])
    y, weight, design = x + np.arange(19) % 3, (x < 2) * 1.0, np.vander(x, 3)
    fits = [design @ regression(design, y + far * (x == 2)).solve(np.array([0.5]), weight)[0] for far in (0, 50)]
    np.testing.assert_allclose(fits[0][[0, 9]], [1, 2])
    np.testing.assert_allclose(fits[0], fits[1])
