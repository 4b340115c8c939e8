import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from riverfit.fitting.sampling.diagnostics import STRICT, diagnose, mixing

pytestmark = pytest.mark.filterwarnings("ignore:\\s*ArviZ is undergoing")
VALUES = np.random.default_rng(0).normal(size=(4, 500))
APART = VALUES + np.arange(4)[:, None]


def dataset(*variables):
    return xr.Dataset({str(number): (("chain", "draw"), values) for number, values in enumerate(variables)})


def test_autoregressive_chains_have_the_effective_size_of_theory():
    noise, correlations = np.random.default_rng(0).normal(size=(4, 5000)), np.array([0, 0.5, 0.8])
    rhat, ess = mixing(np.dstack([lfilter([1], [1, -correlation], noise) for correlation in correlations]))
    np.testing.assert_allclose(ess, noise.size * (1 - correlations) / (1 + correlations), rtol=0.15)
    np.testing.assert_allclose(rhat, 1, atol=0.005)


def test_each_limit_is_enforced():
    def problems(values, divergences=0):
        return " ".join(diagnose(dataset(VALUES, values, VALUES), divergences, STRICT)["problems"])

    assert problems(VALUES, 9) == ""
    assert "diverged (0.5%" in problems(VALUES, 10)
    assert "chains disagree" in problems(APART)
    assert "chains disagree" in problems(VALUES * np.arange(1, 5)[:, None])
    assert "too few independent" in problems(np.repeat(VALUES[:, :25], 20, axis=1))
    assert "chains disagree" in problems(np.zeros((4, 500)))


def test_stopping_early_changes_no_verdict():
    passing, failing = dataset(VALUES, np.roll(VALUES, 100)), dataset(VALUES, APART, np.zeros((4, 500)))
    assert diagnose(passing, 0, STRICT, stop_early=True) == diagnose(passing, 0, STRICT)
    assert (
        STRICT.rhat
        < diagnose(failing, 0, STRICT, stop_early=True)["max_rhat"]
        < diagnose(failing, 0, STRICT)["max_rhat"]
    )
