import math

import numba
import numpy as np
import pytest
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from riverfit.fitting.sampling.native import native
from riverfit.fitting.statespace.families.base import Samples
from riverfit.fitting.statespace.filter import StateSpace, run_filter
from riverfit.models.compiled import callback
from riverfit.models.lanes import WIDTH
from riverfit.models.pinned import unpin


@callback
def log_linear_step(data, _, given):
    (matrix,) = unpin(data)
    levels = numba.carray(given, (len(matrix), WIDTH))
    before = levels.copy()
    for i in range(len(matrix)):
        for lane in range(WIDTH):
            total = 0.0
            for j in range(len(matrix)):
                total += matrix[i, j] * math.log(before[j, lane])
            levels[i, lane] = math.exp(total)
    return 1.0


@pytest.mark.parametrize("series", [1, 3, 4, 5, 9])
def test_it_is_the_kalman_filter_of_statsmodels_for_any_number_of_series(series):
    """From the fourth on, the perturbed runs no longer fit in one set of lanes."""
    rng, identity = np.random.default_rng(series), np.eye(series)
    matrix, observed = 0.5 * identity + rng.normal(0, 0.12, (series, series)), rng.normal(size=(30, series))
    observed[rng.random(observed.shape) < 0.2] = np.nan
    step, samples = native(log_linear_step, (matrix,), 0), Samples(observed, observed, np.ones(observed.shape, bool), 0)
    system = StateSpace(step.addresses, False, samples, np.full((series, 1), 0.3), np.full(series, 2.0), 0, 1)
    total, means, _ = run_filter(system, np.array([0.4, 0.7]))

    reference = KalmanFilter(series, series, tolerance=0)
    reference.bind(observed.copy())
    reference["design"], reference["selection"], reference["transition"] = identity, identity, matrix
    reference["state_cov"], reference["obs_cov"] = 0.16 * identity, 0.49 * identity
    reference.initialize_known(np.full(series, 0.3), 4 * identity)
    assert total == pytest.approx(reference.loglike(), rel=1e-9)
    np.testing.assert_allclose(means[..., 0], reference.filter().filtered_state.T, atol=1e-9)
