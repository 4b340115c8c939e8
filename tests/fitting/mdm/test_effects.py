from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

from riverfit.fitting.mdm.levers.mean_scale import quasi_poisson
from tests.rivers import small_model


def test_under_flat_priors_the_second_structure_is_the_poisson_regression_of_statsmodels():
    rng = np.random.default_rng(0)
    x, block = sm.add_constant(rng.standard_normal((600, 2))), np.arange(600) // 10
    y = np.exp(x @ [1, 0.5, -0.3] + rng.normal(0, 0.5, 60)[block] + rng.normal(0, 0.4, 600))
    expected = sm.GLM(y, x, sm.families.Poisson()).fit(cov_type="cluster", cov_kwds={"groups": block})
    draws = quasi_poisson(x, np.log(y), np.zeros(3), np.full(3, 100.0), block, 20_000, rng)
    np.testing.assert_allclose(draws.mean(axis=0), expected.params, atol=0.003)
    np.testing.assert_allclose(draws.std(axis=0), 1.1 * expected.bse, rtol=0.03)


@pytest.mark.parametrize("with_gap", [False, True])
def test_a_forecast_knows_nothing_of_its_own_step_and_a_hindcast_does(with_gap):
    model, rng = small_model().calibrated(None, np.random.default_rng(0)), np.random.default_rng(1)
    panel, draws = model.panel.extended(6), model.draws(16)
    panel.driver_values[60:], panel.biomass[60:] = panel.driver_values[48:54], panel.biomass[48:54]
    panel.driver_values[62] *= np.nan if with_gap else 1.0
    other = replace(panel, driver_values=panel.driver_values.copy(), biomass=panel.biomass.copy())
    other.driver_values[63:] *= 3
    other.biomass[63:] *= 3
    before, after = (model.forecast_unaided(each, 60, draws, rng).mean for each in (panel, other))
    np.testing.assert_allclose(before[:4], after[:4])
    assert not np.allclose(before[4], after[4])
    before, after = (model.forecast([each], 60, 1, draws, rng).mean for each in (panel, other))
    assert not np.allclose(before[3], after[3])
