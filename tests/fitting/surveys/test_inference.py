"""The survey model's algebra, against dense matrices, scipy and statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from riverfit.data_schemas.variables.roles import Variable
from riverfit.fitting.impact import last_coefficient
from riverfit.fitting.surveys.families import Amount, Count, Index, Outcomes, Presence
from riverfit.fitting.surveys.histories import History, learn_windows
from riverfit.fitting.surveys.propagation import approximate, first_guess
from riverfit.fitting.surveys.regression import Design, Prior, Regression
from riverfit.fitting.surveys.visits import Visits


def outcomes(value, size=1.0):
    value = np.asarray(value, float)
    return Outcomes(value, np.broadcast_to(size, value.shape).astype(float), np.zeros(len(value), bool))


def test_the_stations_are_integrated_out_exactly():
    rng = np.random.default_rng(0)
    x, station, wander = rng.normal(size=(40, 4)), rng.integers(5, size=40), rng.normal(size=(40, 3))
    y, weight, prior = (
        rng.normal(size=40),
        rng.uniform(0.5, 2, 40),
        Prior(np.array([1.0, 0, 0, 0]), np.array([2.0, 1, 1, 1])),
    )
    regression = Regression(Design(x, station, wander, np.array([False, False, True, True])), y, weight)
    sets, dense = np.array([[0.7, 0.3, 0.5, 0.9], [1.5, 0.1, 0.2, 0.4]]), []
    for level, slow, occasion, scatter in sets:
        shared = (x * (prior.sd * [1, 1, occasion, occasion]) ** 2) @ x.T
        shared += np.equal.outer(station, station) * (level**2 + slow**2 * wander @ wander.T)
        whole = shared + np.diag(scatter**2 / weight)
        dense.append(stats.multivariate_normal(x @ prior.mean, whole).logpdf(y))
    assert np.diff(regression.log_evidence(sets, prior)) == pytest.approx(np.diff(dense))
    mean, variance = regression.moments(sets[1], prior)
    assert mean == pytest.approx(x @ prior.mean + shared @ np.linalg.solve(whole, y - x @ prior.mean))
    assert variance == pytest.approx(np.diag(shared - shared @ np.linalg.solve(whole, shared)))


@pytest.mark.parametrize(
    ("family", "seen", "reference"),
    [
        (Count(), outcomes([0, 7], 2), lambda z: stats.nbinom.logpmf([0, 7], 4, 4 / (4 + 2 * np.exp(z)))),
        (Presence(), outcomes([0, 2 / 3], 3), lambda z: stats.binom.logpmf([0, 2], 3, stats.logistic.cdf(z))),
        (
            Index(0, 100),
            outcomes([0, 2]),
            lambda z: np.array([stats.norm.logcdf(0, z, 0.5), stats.norm.logpdf(2, z, 0.5)]),
        ),
        (Amount(0), outcomes([1, 6], 2), lambda z: stats.lognorm.logpdf([0.5, 3], 0.5, scale=np.exp(z))),
    ],
)
def test_likelihood_ratios_are_scipys(family, seen, reference):
    ours = family.log_density(seen, np.array([[0.2, 0.2], [1.1, 1.1]]), 0.5)
    assert ours[1] - ours[0] == pytest.approx(reference(1.1) - reference(0.2))


@pytest.mark.parametrize("counts", [True, False])
def test_at_one_station_the_slope_is_that_of_a_glm(counts):
    rng = np.random.default_rng(1)
    x, effort = sm.add_constant(rng.normal(size=400)), rng.uniform(0.5, 2, 400)
    if counts:
        y = rng.negative_binomial(3, 3 / (3 + effort * np.exp(x @ [0.5, 0.6])))
        family, seen, peer = Count(), outcomes(y, effort), sm.NegativeBinomial(y, x, exposure=effort).fit(disp=0)
    else:
        y = rng.random(400) < stats.logistic.cdf(x @ [-0.5, 0.8])
        family, seen, peer = Presence(), outcomes(y), sm.Logit(y, x).fit(disp=0)
    design, prior = (
        Design(x, np.zeros(400, int), np.ones((400, 1)), np.zeros(2, bool)),
        Prior(np.zeros(2), np.full(2, 10.0)),
    )
    found = approximate(
        family, seen, design, prior, first_guess(family, seen, np.array([1e-3, 1e-3, 1e-3, 0.7])), np.ones(400, bool)
    )
    (mean,), (covariance,) = found.regression(design).coefficients(found.best, prior)
    assert found.settled
    assert mean == pytest.approx(peer.params[:2], abs=0.02)
    assert np.sqrt(np.diag(covariance)) == pytest.approx(peer.bse[:2], rel=0.1)


def test_years_too_far_apart_to_be_correlated_give_students_interval():
    y = np.random.default_rng(2).normal(size=14)
    step = last_coefficient(sm.add_constant(1.0 * (np.arange(14) >= 6)), y, 100.0 * np.arange(14))
    assert [step.quantile(0.05), step.quantile(0.95)] == pytest.approx(
        stats.ttest_ind(y[6:], y[:6]).confidence_interval(0.9)
    )


def test_stations_with_copies_of_one_rivers_values_count_once():
    key, values = 1_000_000 * np.arange(4) + 510_000 + np.arange(4), np.array([20.4087, 20.4087, 7.5, 7.5])
    history = History(Variable("temperature", "", "quality", ""), list("abcd"), key, values, np.array([0, 1, 2, 3, 3]))
    assert history.origins().tolist() == [0, 0, 1, 2, 2]


@pytest.mark.parametrize(("earlier", "days"), [(0, [31]), (100, [183])])
def test_a_yearly_value_that_comes_with_the_survey_has_one_window(earlier, days):
    day, blank = 11_100 + np.cumsum([250, 480] * 10), np.ones((20, 1))
    day[10] = day[9] + 120
    visits = Visits(["a"], [""], [], 0 * day, day, 0 * day, blank, blank, blank < 0)
    values = np.random.default_rng(0).normal(15, 2, 20)
    history = History(Variable("temperature", "", "quality", ""), ["a"], 500_000 + day - earlier, values, np.array([0]))
    assert [window.since for window in learn_windows([history], visits)][: 1 if earlier else None] == days
