import numpy as np
import pytest
from scipy.signal import lfilter

from riverfit.fitting.sampling.mixing import mixing


@pytest.mark.filterwarnings("ignore:\\s*ArviZ is undergoing")
@pytest.mark.parametrize("length", [21, 400])
def test_r_hat_and_ess_are_those_of_arviz(length):
    import arviz

    rng = np.random.default_rng(0)
    series = [lfilter([1], [1, -memory], rng.normal(size=(4, length))) for memory in (-0.6, 0, 0.5, 0.9, 0.99)]
    series += [series[1] + np.arange(4)[:, None], series[1] * np.arange(1, 5)[:, None], series[2].round()]
    rhat, ess = mixing(np.stack(series * 9, axis=2))
    np.testing.assert_allclose(rhat, [float(arviz.rhat(own)) for own in series] * 9, rtol=1e-9)
    np.testing.assert_allclose(ess, [float(arviz.ess(own, method="bulk")) for own in series] * 9, rtol=0.02)
