import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import expit
from scipy.stats import lognorm, norm, poisson

from riverfit.fitting.sampling.native import evaluate
from riverfit.fitting.statespace.cells import Cells
from riverfit.fitting.statespace.families.amount import Amount
from riverfit.fitting.statespace.families.presence import Presence
from tests.fitting.toy_model import Count
from tests.rivers import small_model

ONE = np.ones(1)
AMOUNT, PRESENCE = Amount(ONE, 0 * ONE, ONE), Presence(ONE[None])


def marginal(family, value, size, mean, variance):
    panel = small_model(stations=1, groups=1, months=24).panel
    address = family.samples(panel, Cells(np.ones((1, 1), bool))).marginal
    return evaluate(np.array([address, 0]), np.array([value, size, mean, variance]))


def exact(likelihood, mean, variance):
    """The log marginal by quadrature, and its four derivatives from a polynomial through seven means."""

    def log_z(centre):
        return np.log(quad(lambda x: likelihood(x) * norm.pdf(x, centre, variance**0.5), -9, 9, epsabs=0)[0])

    offsets = np.linspace(-0.15, 0.15, 7)
    coefficients = np.polynomial.polynomial.polyfit(offsets, [log_z(mean + each) for each in offsets], 6)
    return coefficients[0], coefficients[1:5] * [1, 2, 6, 24]


@pytest.mark.parametrize(("found", "trials"), [(0, 1), (7, 20), (20, 20)])
def test_the_binomial_marginal_is_close_to_the_integral(found, trials):
    value, derivatives = marginal(PRESENCE, found / trials, trials, -0.5, 0.36)
    expected, slopes = exact(lambda x: expit(x) ** found * expit(-x) ** (trials - found), -0.5, 0.36)
    assert value == pytest.approx(expected, abs=0.01)
    np.testing.assert_allclose(derivatives[:2], slopes[:2], rtol=0.08)
    np.testing.assert_allclose(derivatives[2:], slopes[2:], atol=0.05)


@pytest.mark.parametrize("limit", [-9.0, -1.0, 0.4, 2.0])
def test_the_censored_marginal_and_its_derivatives_are_exact(limit):
    value, derivatives = marginal(AMOUNT, limit, 1, 0.2, 0.64)
    offsets = np.linspace(-0.06, 0.06, 7)
    expected = np.polynomial.polynomial.polyfit(offsets, norm.logcdf(limit, 0.2 + offsets, 0.8), 6)
    np.testing.assert_allclose([value, *derivatives], expected[:5] * [1, 1, 2, 6, 24], rtol=1e-4, atol=1e-5)


def test_the_toy_count_family_is_right_too():
    value, derivatives = marginal(Count(), 3, 1, 0.5, 0.5)
    expected, slopes = exact(lambda x: poisson.pmf(3, np.exp(x)), 0.5, 0.5)
    np.testing.assert_allclose([value, *derivatives], [expected, *slopes], atol=1e-4)


def test_only_groups_with_zeros_get_an_offset_and_a_later_zero_stays_finite():
    values = np.stack([np.arange(101.0), np.arange(1, 102.0)], axis=1)
    family = Amount.learn(values[..., None], np.arange(2))
    np.testing.assert_allclose(family.offset, [5.95, 0])
    np.testing.assert_allclose(family.level(family.log(values))[1:], values[1:], atol=1e-12)
    np.testing.assert_allclose(np.exp(family.log(np.zeros(2))), [6.45, 0.5])


@pytest.mark.parametrize("offset", [0.0, 1.5])
def test_the_mean_of_an_amount_matches_numerical_integration(offset):
    expected = lognorm(0.8, scale=np.exp(0.3)).expect(lambda value: value - offset, lb=offset)
    assert Amount(ONE, offset * ONE, ONE).summarise_normal(0.3 * ONE, 0.8 * ONE, None).mean[0] == pytest.approx(
        expected
    )
