import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from riverfit.models.core.growth import gompertz, gompertz_adjoint, theta_logistic, theta_logistic_adjoint
from riverfit.models.core.network import restricted, river_network
from riverfit.models.core.transport import STAY, exchange_rates, routes, step_shares


def dense(pattern, strength):
    matrix = np.zeros((len(pattern.start) - 1,) * 2)
    np.add.at(matrix, (pattern.target, pattern.source), strength)
    return matrix


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1, 2, 1],), "cycle through reach [12]"),
        (([0],), "cycle through reach 0"),
        (([5, -1],), "from 0 to 1"),
        (([1, -1], [0, 1]), "every distance"),
        (([1, -1], 1, [1, np.nan]), "every size"),
    ],
)
def test_a_bad_network_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        river_network(*arguments)


def test_a_long_chain_is_not_mistaken_for_a_cycle():
    assert len(river_network([*range(1, 1024), -1])) == 1024


def test_links_pass_through_reaches_that_are_left_out():
    network = restricted(river_network([1, 3, 3, 4, -1], [1, 2, 4, 8, np.nan]), np.array([1, 0, 1, 0, 1], bool))
    assert network.downstream.tolist() == [2, 2, -1]
    assert network.distance[:2].tolist() == [11, 12]


def test_upstream_movers_split_by_discharge_and_are_diluted_by_habitat():
    paths = routes(river_network([2, 2, -1], size=[1, 1, 4], discharge=[3, 1, 4]), np.ones((1, 3), bool))
    moved = dense(paths.pattern, step_shares(paths, 0.5 * paths.split, 1.0)) @ [0, 0, 1]
    gone = 1 - np.exp(-0.5)
    np.testing.assert_allclose(moved, [0.75 * gone * 4, 0.25 * gone * 4, 1 - gone])


@given(st.integers(0, 2**31), st.integers(1, 25), st.floats(-6, 6))
def test_movement_conserves_biomass_and_never_takes_more_than_there_is(seed, reaches, log_rate):
    rng = np.random.default_rng(seed)
    below = [rng.integers(-1, reach) if reach else -1 for reach in range(reaches)]
    network = river_network(below, *rng.lognormal(size=(3, reaches)))
    present = rng.random((2, reaches)) < 0.8
    present[:, 0] = True
    paths, (group, reach) = routes(network, present), np.nonzero(present)
    rate = rng.lognormal(log_rate, 1, len(paths.split)) * (paths.direction != STAY)
    step = dense(paths.pattern, step_shares(paths, rate, 0.7))
    flow = dense(paths.pattern, exchange_rates(paths, rate))
    assert step.min() >= 0
    for habitat in (network.size[reach] * (group == 0), network.size[reach] * (group == 1)):
        np.testing.assert_allclose(habitat @ step, habitat, rtol=1e-12)
        np.testing.assert_allclose(habitat @ flow, 0, atol=1e-11 * (1 + rate.max()))


@pytest.mark.parametrize("theta", [0.0, 0.3, 1.0])
@pytest.mark.parametrize("forcing", [-3.0, -1.0, 0.0, 0.8])
def test_a_growth_step_solves_its_equation_and_the_adjoint_matches(theta, forcing):
    def rate(_, x):
        return 1.3 * (forcing + ((1 - np.exp(theta * (x - 2))) / theta if theta else 2 - x))

    def step(x, k, forcing, growth):
        slope = np.exp(-growth)
        return theta_logistic(x, k, forcing, growth, theta) if theta else (gompertz(x, k, forcing, slope), slope)

    at = np.array([0.5, 2.0, forcing, 1.3])
    result, slope = step(*at)
    assert result == pytest.approx(solve_ivp(rate, (0, 1), [0.5], rtol=1e-11, atol=1e-12).y[0, -1], abs=1e-8)
    jacobian = np.array([np.subtract(step(*(at + nudge)), step(*(at - nudge))) / 2e-6 for nudge in 1e-6 * np.eye(4)])
    assert slope == pytest.approx(jacobian[0, 0])
    if theta:
        adjoint = theta_logistic_adjoint(forcing, 1.3, slope, theta, 0.7, -1.9)
    else:
        adjoint = np.array(gompertz_adjoint(-1.5, forcing, slope, 0.7, -1.9))[[0, 1, 1, 2]]
    np.testing.assert_allclose(adjoint, jacobian @ [0.7, -1.9], atol=1e-7)
