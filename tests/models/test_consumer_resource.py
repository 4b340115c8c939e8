import numpy as np
import pytest
from scipy.integrate import solve_ivp

from riverfit.models.consumer_resource.dynamics import Patches, budget, course
from riverfit.models.consumer_resource.measures import clusters, measure
from riverfit.models.core.transport import diffusion_routes, unit_exchange
from riverfit.models.networks.river import river
from riverfit.models.networks.shapes import binary_tree


def tree(count, down, up, phi=5.0):
    paths, ones = diffusion_routes(count, *river(binary_tree(count)).links()), np.ones(count)
    return Patches(paths.pattern, [down, up] @ unit_exchange(paths, ones), phi * ones, 0.3 * ones, ones, np.ones(5))


@pytest.mark.parametrize(("down", "up", "phi"), [(0.01, 0.01, 5.0), (0.3, 0.05, np.linspace(2, 12, 7))])
def test_short_trajectories_are_those_of_scipy(down, up, phi):
    above = 1.0 * (np.arange(7)[:, None] == binary_tree(7))
    moving = down * above + up * above.T
    moving -= np.diag(moving.sum(axis=0))

    def rates(_, state):
        food, eaters = state.reshape(2, 7)
        eaten = food * eaters / (1 + food)
        return np.hstack([food * (1 - 0.3 * food) - eaten + moving @ food, phi * eaten - eaters + moving @ eaters])

    model, start = tree(7, down, up, phi), np.random.default_rng(0).uniform(0.2, 1.8, (14, 4))
    states = course(model, start.copy(), 30)
    for run in (0, 3):
        exact = solve_ivp(rates, (0, 30), start[:, run], "LSODA", np.arange(1, 31), rtol=1e-10, atol=1e-13).y.T
        np.testing.assert_allclose(states[..., run], exact, rtol=1e-3, atol=1e-4)
    visited = states.transpose(0, 2, 1).reshape(-1, 14)
    expected = np.mean([rates(0, state) for state in visited], axis=0)
    np.testing.assert_allclose(budget(model, states).sum(axis=0).ravel(), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("rate", "share", "minimum", "variation"),
    [(1e-1, 0.16, 1.2, [0.52, 0.55, 0.74, 1.00, 1.19]), (1e-3, 1.00, 4.2, [1.42, 1.38, 1.38, 1.39, 1.52])],
)
def test_the_ensemble_table(rate, share, minimum, variation):
    found = measure(tree(31, rate, rate), 20_000, np.random.default_rng(0), lambda share: None)
    assert found.clusters.mean() == pytest.approx(share, abs=0.03)
    assert found.regional_minimum[0].mean() == pytest.approx(minimum, rel=0.2)
    np.testing.assert_allclose(
        [level.mean() for level in np.split(found.variation[0], [1, 3, 7, 15])], variation, atol=0.04
    )


def test_patches_are_in_step_only_if_they_stay_close_throughout():
    assert clusters(np.array([[0, 0], [0.009, 0.009], [0, 0.5], [1, 1]])) == 3
