import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from riverfit.models.core.network import river_network
from riverfit.models.mdm.community import Noise, Parameters, community, interaction, movement
from riverfit.models.mdm.dynamics import budget, simulate
from riverfit.models.mdm.forcing import published_stress, rank_stress

ALPHA = np.array([[1, 0.8], [0.5, 1]])
CAPACITY = np.array([[10.0, 20, 40], [3, 2, 1]])
GROWTH = np.array([0.9, 0.4])


def one_cell(theta, growth=0.6, capacity=50.0):
    cells = community(river_network([-1]), np.ones((1, 1), bool), np.ones((1, 1)), theta)
    return cells, Parameters(np.array([growth]), np.log([capacity]), np.zeros(0), np.zeros(1))


def confluence(theta, pace=1.0, speed=1.0):
    network = river_network([2, 2, -1], distance=[10, 20, np.nan], discharge=[3, 1, 4])
    cells = community(network, np.ones((2, 3), bool), ALPHA, theta)
    rate, decay = speed * np.repeat([[0.5], [0.2]], 6, axis=1), np.repeat([[0.02], [0.05]], 6, axis=1)
    rivals = interaction(cells, np.full(6, 0.7), CAPACITY.ravel())
    moving = movement(cells.paths, rate, decay, 0.0)
    return cells, Parameters(pace * GROWTH[cells.group], np.log(CAPACITY.ravel()), rivals, moving)


def test_one_group_follows_the_logistic_and_gompertz_curves():
    t = np.arange(1, 13)
    logistic = simulate(*one_cell(1.0), np.array([2.0]), np.zeros((12, 1)), 1.0)[:, 0]
    np.testing.assert_allclose(logistic, 50 / (1 + 24 * np.exp(-0.6 * t)), rtol=1e-6)
    gompertz = simulate(*one_cell(0.0), np.array([2.0]), np.zeros((12, 1)), 1.0)[:, 0]
    np.testing.assert_allclose(gompertz, 50 * (2 / 50) ** np.exp(-0.6 * t), rtol=1e-6)


def test_stress_lowers_the_logistic_equilibrium_and_beyond_one_extinguishes():
    assert simulate(*one_cell(1.0), np.array([2.0]), np.full((200, 1), -0.4), 1.0)[-1, 0] == pytest.approx(30)
    assert simulate(*one_cell(1.0), np.array([2.0]), np.full((200, 1), -1.4), 1.0)[-1, 0] < 1e-15


def test_short_steps_approach_the_published_equation_and_the_budget_is_its_terms():
    stress = np.array([[0.1, 0.3, 0.0], [0.2, 0.0, 0.1]])
    down, up = 0.5 * np.exp(-0.02 * np.array([10, 20])), 0.2 * np.exp(-0.05 * np.array([10, 20])) * [0.75, 0.25]

    def written_out(_, flat):
        biomass = flat.reshape(2, 3)
        crowding = biomass / CAPACITY
        change = GROWTH[:, None] * biomass * (1 - crowding - 0.7 * (ALPHA - np.eye(2)) @ crowding - stress)
        downward = down * biomass[:, :2] - up * biomass[:, 2:]
        return (change + np.column_stack([-downward, downward.sum(axis=1)])).ravel()

    start = np.array([5.0, 0, 1, 1, 2, 0])
    expected = solve_ivp(written_out, (0, 6), start, rtol=1e-10, atol=1e-12).y[:, -1]
    stepped = simulate(*confluence(1.0), start, np.tile(-stress.ravel(), (6, 1)), 1.0, substeps=1000)[-1]
    np.testing.assert_allclose(stepped, expected, rtol=2e-3)
    states = np.array([start, expected])
    parts = budget(*confluence(1.0), states).sum(axis=0) - (GROWTH[:, None] * stress).ravel() * states.mean(axis=0)
    np.testing.assert_allclose(parts, np.mean([written_out(0, state) for state in states], axis=0))


@pytest.mark.parametrize("theta", [0.0, 1.0])
def test_an_empty_river_stays_empty(theta):
    course = simulate(*confluence(theta), np.array([0, 0, 0, 1.0, 2, 0]), np.zeros((30, 6)), 1.0)
    assert not course[:, :3].any()
    assert course[:, 3:].all()


def test_without_growth_each_group_keeps_its_total():
    course = simulate(*confluence(0.0, pace=0.0), np.array([5.0, 0, 1, 1, 2, 0]), np.zeros((30, 6)), 1.0)
    np.testing.assert_allclose(course.reshape(30, 2, 3).sum(axis=2), [[6, 3]] * 30, rtol=1e-12)
    assert course[-1, 1] > 0.01


@given(st.integers(0, 2**31), st.sampled_from([0.0, 0.5, 1.0]), st.floats(0.01, 500), st.floats(0, 500))
def test_biomass_is_never_negative_or_undefined(seed, theta, pace, speed):
    rng = np.random.default_rng(seed)
    start, noise = rng.lognormal(0, 3, 6) * (rng.random(6) < 0.7), Noise(*rng.random((5, 6)))
    course = simulate(*confluence(theta, pace, speed), start, rng.normal(-1, 3, (40, 6)), 1.0, noise, rng)
    assert np.isfinite(course).all()
    assert course.min() >= 0


def test_a_stochastic_run_has_the_stationary_variance_and_synchrony():
    cells = community(river_network([-1, -1]), np.ones((1, 2), bool), np.ones((1, 1)), 0.0)
    parameters = Parameters(np.full(2, 0.5), np.zeros(2), np.zeros(0), np.zeros(2))
    noise = Noise(*np.repeat([[0.3], [0.4], [0.0], [9.0], [0.0]], 2, axis=1))
    logs = np.log(simulate(cells, parameters, np.ones(2), np.zeros((100_000, 2)), 1.0, noise, np.random.default_rng(0)))
    np.testing.assert_allclose(np.cov(logs.T), np.array([[0.25, 0.16], [0.16, 0.25]]) / (1 - np.exp(-1)), rtol=0.03)


def test_bad_parameters_are_named():
    with pytest.raises(ValueError, match=r"shapes \[\(1,\), \(2,\), "):
        simulate(*one_cell(0.0), np.ones(1), np.zeros((1, 2)), 1.0)


def test_stress_by_hand():
    np.testing.assert_allclose(published_stress(np.array([4.0, 8.0]), 4.0, 0.5), [0, 1 - np.exp(-1)])
    np.testing.assert_allclose(published_stress(np.array([0.0, 0.1]), 0.0, 0.5), [0, 1])
    np.testing.assert_allclose(rank_stress(np.array([0.2, 0.7]), 0.2, 0.5), [0, 1 - np.exp(-1)])
