import numpy as np
import pytest

from riverfit.fitting.sampling.nuts import reparameterise
from riverfit.fitting.sampling.ridges import sheared
from tests.rivers import small_model


def test_the_shear_keeps_volumes_and_the_posterior_density_and_has_the_right_gradient():
    density, rng = small_model().density(), np.random.default_rng(0)
    plain, space = density.likelihood, reparameterise(density, rng)
    straight, point = sheared(plain, space.shear), space.centre + 0.3 * rng.standard_normal(plain.size)
    moved, steps = space.shear.applied(point), 1e-5 * np.eye(plain.size)
    assert np.abs(moved - point).max() > 0.01

    value, gradient = straight(point)
    assert value - point @ point / 2 == pytest.approx(plain(moved)[0] - moved @ moved / 2)
    jacobian = (space.shear.applied(point + steps) - space.shear.applied(point - steps)) / 2e-5
    assert np.linalg.det(jacobian) == pytest.approx(1, abs=1e-6)
    differences = [(straight(point + step)[0] - straight(point - step)[0]) / 2e-5 for step in steps]
    np.testing.assert_allclose(gradient, differences, rtol=1e-4, atol=1e-4)
