"""If this fails after an upgrade, PyTensor has changed the internals that `pymc_model.py` uses."""

import numpy as np
import pytest
from scipy.stats import norm

from riverfit.fitting.mdm.likelihood.density import standardised_likelihood
from tests.rivers import small_problem


def test_pytensors_numba_graph_can_be_called_without_the_interpreter():
    from riverfit.fitting.sampling.pymc_model import compiled_density

    _, prior, problem = small_problem()
    likelihood, point = standardised_likelihood(problem, prior.mean, prior.sd), np.full(len(prior.sd), 0.2)
    density = compiled_density(likelihood.size)
    assert density.nopython_signatures
    (value, gradient), (total, slope) = density(point, likelihood.addresses), likelihood(point)
    assert value == pytest.approx(total + norm.logpdf(point).sum())
    np.testing.assert_allclose(gradient, slope - point)
