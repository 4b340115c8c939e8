"""Residual checks on simulated residuals, with gaps and with weather that the stations share."""

import numpy as np
import pytest
from scipy.signal import lfilter

from riverfit.fitting.validation.scores import residual_table


def simulated(groups, autocorrelation, gaps):
    rng = np.random.default_rng(0)
    shocks = 0.8 * rng.normal(size=(120, groups, 1)) + 0.6 * rng.normal(size=(120, groups, 6))
    residuals = lfilter([np.sqrt(1 - autocorrelation**2)], [1, -autocorrelation], shocks, axis=0)
    missing = (rng.random(shocks.shape) < gaps) | (rng.random((120, groups, 1)) < gaps)
    return np.where(missing, np.nan, residuals)


def test_independent_residuals_raise_a_false_alarm_one_time_in_twenty():
    table = residual_table(simulated(300, 0.0, gaps=0.3), range(300))
    assert 0.02 < (table["ljung_box_p"] < 0.05).mean() < 0.09


def test_bias_spread_and_autocorrelation_are_recovered():
    table = residual_table(1 + 2 * simulated(30, 0.5, gaps=0), range(30))
    assert table[["n", "mean", "sd", "autocorrelation"]].mean().tolist() == pytest.approx([720, 1, 2, 0.5], abs=0.08)
    assert (table["ljung_box_p"] < 0.05).mean() > 0.9


def test_a_group_with_too_few_residuals_is_counted_but_not_tested():
    residuals = np.full((3, 2, 1), np.nan)
    residuals[:, 0, 0] = [1, 2, 3]
    table = residual_table(residuals, ["few", "none"])
    assert table["n"].tolist() == [3, 0]
    assert table[["autocorrelation", "ljung_box_p"]].isna().all(axis=None)
