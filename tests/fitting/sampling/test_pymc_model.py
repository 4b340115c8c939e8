"""If this fails after an upgrade, PyTensor has changed the internals that `pymc_model.py` uses."""

import numpy as np
import pytest
from scipy.stats import norm

from tests.rivers import small_model


def test_pytensors_numba_graph_can_be_called_without_the_interpreter():
    from riverfit.fitting.sampling.pymc_model import compiled_density

    likelihood = small_model().density().likelihood
    point = np.full(likelihood.size, 0.2)
    density = compiled_density(likelihood.size)
    assert density.nopython_signatures
    (value, gradient), (total, slope) = density(point, likelihood.addresses), likelihood(point)
    assert value == pytest.approx(total + norm.logpdf(point).sum())
    np.testing.assert_allclose(gradient, slope - point)
