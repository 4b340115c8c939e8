import numpy as np
import pytest
from scipy import signal, stats

from riverfit.fitting.results.trends import yearly_slope


def test_without_autocorrelation_the_interval_is_that_of_least_squares():
    years = np.delete(np.arange(30), 7)
    means = 0.1 * years + (-1.0) ** np.arange(29)
    line = stats.linregress(years, means)
    expected = stats.t.ppf([0.05, 0.5, 0.95], 27, line.slope, line.stderr)
    np.testing.assert_allclose(yearly_slope(years, means), expected)


def test_a_constant_has_no_slope_and_four_years_give_none():
    np.testing.assert_array_equal(yearly_slope(np.arange(6), np.full(6, 2.0)), 0)
    assert np.isnan(yearly_slope(np.arange(4), np.arange(4.0))).all()


@pytest.mark.parametrize("autocorrelation", [0.0, 0.6])
def test_runs_of_like_years_are_seldom_called_a_trend(autocorrelation):
    series = signal.lfilter([1], [1, -autocorrelation], np.random.default_rng(0).normal(size=(1000, 35)))[:, 20:]
    low, _, high = np.transpose([yearly_slope(np.arange(15), means) for means in series])
    assert 0.01 < ((low > 0) | (high < 0)).mean() < 0.15
