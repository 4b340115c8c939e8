import numpy as np
import pytest
from scipy.integrate import solve_ivp

from riverfit.models.core.network import river_network
from riverfit.models.metapopulation.dynamics import (
    budget,
    habitat,
    metapopulation,
    steady_state,
    with_barrier,
    without_reach,
)
from riverfit.models.networks.shapes import binary_tree, random_tree

# The large branch; then total occupancy and threshold for downstream, upstream and two-way dispersal, by LSODA.
REFERENCE = {
    None: [(0.164573, 0.142857), (0.239509, 0.142857), (0.293297, 0.142857)],
    0: [(0.300000, 0.400000), (0.421710, 0.300000), (0.382937, 0.352259)],
    1: [(0.321525, 0.300000), (0.353520, 0.300000), (0.393050, 0.304326)],
    3: [(0.347865, 0.300000), (0.300000, 0.400000), (0.365307, 0.351134)],
}


@pytest.mark.parametrize("large", REFERENCE)
def test_the_reference_table(large):
    river = habitat(river_network(binary_tree(7)), np.where(np.arange(7) == large, 4.0, 1.0), np.ones(7))
    found = [steady_state(river, 1, 0.1, *moving) for moving in ((0.25, 0), (0, 0.25), (0.125, 0.125))]
    np.testing.assert_allclose([(occupied.sum(), limit) for occupied, limit in found], REFERENCE[large], atol=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_any_river_settles_where_scipy_does_and_dies_out_at_the_leading_eigenvalue(seed):
    rng = np.random.default_rng(seed)
    below, size, passing = random_tree(12, rng), rng.dirichlet(np.ones(12)), 1.0 * (np.arange(12) != 5)
    above = 1.0 * (np.arange(12)[:, None] == below)
    moving = 0.3 * above * passing + 0.2 * (above * passing).T / above.sum(axis=1).clip(1)
    settling = np.diag(1 - moving.sum(axis=0)) + moving
    river = with_barrier(habitat(river_network(below), size, np.ones(12)), 5)
    np.testing.assert_allclose(river.unit, habitat(river_network(below), size, passing).unit, atol=1e-15)

    occupied, threshold = steady_state(river, 1, 0.04, 0.3, 0.2)
    run = solve_ivp(lambda _, p: settling @ p * (size - p) - 0.04 * p, (0, 1e5), size, "LSODA", rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(occupied, run.y[:, -1], atol=1e-8)
    assert threshold == pytest.approx(np.linalg.eigvals(size[:, None] * settling).real.max())
    assert not steady_state(river, 1, 1.001 * threshold, 0.3, 0.2)[0].any()
    assert steady_state(without_reach(river, size.argmax()), 1, 0.04, 0.3, 0.2)[0].sum() < occupied.sum()

    rates = budget(river, metapopulation(river, 1, 0.04, 0.3, 0.2), occupied)[:, 0]
    np.testing.assert_allclose(rates.sum(axis=0), 0, atol=1e-12)
    np.testing.assert_allclose(rates[0], np.diag(settling) * occupied * (size - occupied), atol=1e-15)
    np.testing.assert_allclose(rates[1], 0.3 * above * passing @ occupied * (size - occupied), atol=1e-15)


def test_the_budget_is_averaged_over_states_and_not_taken_at_their_mean():
    """A reach that is empty or full has nothing to colonise with, or nothing to colonise. Half full, it would."""
    river = habitat(river_network([-1]), np.ones(1), np.ones(1))
    model = metapopulation(river, 1.0, 0.1, 0.0, 0.0)
    np.testing.assert_allclose(budget(river, model, np.array([[0.0], [1.0]])).ravel(), [0, 0, 0, -0.05])
    np.testing.assert_allclose(budget(river, model, np.array([0.5])).ravel(), [0.25, 0, 0, -0.05])


def test_reaches_that_lie_exactly_on_their_threshold_empty():
    """With d = 0.3, all but the outlet of seven equal reaches have (1 - d) / 7 = e. It is left with 1 / 7 - e."""
    network = river_network(binary_tree(7))
    occupied, _ = steady_state(habitat(network, np.ones(7), np.ones(7)), 1, 0.1, 0.3, 0)
    np.testing.assert_allclose(occupied, [1 / 7 - 0.1, *[0] * 6], atol=1e-7)
    for large in REFERENCE:
        river = habitat(network, np.where(np.arange(7) == large, 4.0, 1.0), np.ones(7))
        found = [steady_state(river, 1, 0.7 / 7, d / 20, u / 20)[0].sum() for d in range(21) for u in range(21 - d)]
        assert 0 <= min(found) <= max(found) < 0.9
