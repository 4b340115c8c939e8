import numpy as np
import pytest
from scipy.integrate import solve_ivp

import riverfit
from riverfit.models.meta_ecosystem.dynamics import START, VARIABLES, C, S, budget, course
from riverfit.models.meta_ecosystem.equilibrium import equilibrium
from riverfit.models.meta_ecosystem.parameters import Rates
from riverfit.models.networks.river import river
from riverfit.models.networks.shapes import binary_tree, random_river
from riverfit.simulation.catalogue import MODELS
from riverfit.simulation.meta_ecosystem import model_of
from tests.published import published_river, stored

SCENARIOS = MODELS["meta-ecosystem"].scenarios
# Percent change in R, G, S, C, F and P, and the reaches without collectors.
CHANGES = {
    "no-flow": (54.5, 4.8, -9.4, 109.9, 89.1, 6.7, 0),
    "fast": (-53.4, 1.4, -93.7, -100, 2.3, -0.7, 3688),
    "linear": (5.6, 38.9, 9.4, -18.4, -1.7, 37.1, 73),
    "linear-uniform": (8.2, 32.0, 9.1, -3.3, -3.8, 30.7, 0),
    "dendritic-uniform": (8.7, 30.9, 9.0, -0.5, -4.2, 29.7, 0),
    "dendritic-as-run": (92.6, 120.4, 272.4, -4.2, -1.2, 117.9, 248),
    "feedback-high": (394.0, 76.9, -24.6, 84.6, 97.3, -24.7, 580),
    "feedback-low": (-89.3, -81.3, -8.1, -76.6, -65.1, -42.8, 1287),
    "top-heavy-high": (4345.6, 132.6, 143.2, 461.5, 559.2, -60.8, 585),
    "top-heavy-low": (-100, -99.4, -71.9, -93.9, -90.5, -82.3, 2538),
    "type-ii": (0.7, 2.7, 0.0, 0.0, 0.0, 2.6, 468),
    "type-ii-as-run": (5.1, 21.2, -0.1, -0.2, -0.2, 20.3, 468),
    "type-ii-no-flow": (50.7, -10.7, -9.4, 109.9, 89.2, -8.3, 0),
}


def settled(reaches, scenario=None):
    land, model = model_of(reaches, Rates().changed(SCENARIOS.get(scenario, {})))
    return land, model, equilibrium(model)


def small_river(count):
    rng = np.random.default_rng(0)
    return river(random_river(count, 0.7, rng), {"length_m": rng.uniform(2e3, 4e4, count)})


def test_the_stored_states_and_the_scenarios_on_the_published_river(real_data):
    reaches = published_river(real_data("published"), "rcc")
    for name in ("default", "no_flow", "fast"):
        state = settled(reaches, name.replace("_", "-"))[2]
        theirs = stored(real_data("published"), f"rcc_equilibrium_{name}")
        theirs = theirs[list(VARIABLES)].to_numpy()
        error = np.abs(state - theirs) / np.maximum(theirs, 1e-3 * theirs.max(axis=0) + 1e-300)
        unsettled = (theirs < 0).any(axis=1)  # their iteration left S below zero, and FPOM from there down is off
        assert unsettled.sum() == (24 if name == "fast" else 0)
        assert np.delete(error, [VARIABLES.index("FPOM")] * (name == "fast"), axis=1)[~unsettled].max() < 1e-5
    assert (state[:, S] == 0).sum() == 1081
    land, _, usual = settled(reaches)
    assert (usual[:, C] == 0).sum() == 468
    for scenario, (*changes, without) in CHANGES.items():
        other, _, state = settled(reaches, scenario)
        np.testing.assert_allclose(100 * (other.weight @ state / (land.weight @ usual) - 1)[:6], changes, atol=0.051)
        assert (state[:, C] == 0).sum() == without


@pytest.mark.parametrize("scenario", [None, "fast", "no-life", "top-heavy-high", "type-ii", "type-ii-as-run"])
def test_at_the_equilibrium_all_rates_cancel_no_absent_group_could_invade_and_stepping_ends_there(scenario):
    _, model, state = settled(small_river(25), scenario)
    rates = budget(model, state)
    assert (np.abs(rates.sum(axis=0)) <= 1e-9 * np.abs(rates).sum(axis=0)).all()
    invasion = budget(model, np.maximum(state, 1e-30)).sum(axis=0)[:6][state.T[:6] == 0]
    assert (invasion < 0).all()
    assert invasion.size or scenario not in ("fast", "no-life")
    stepped = course(model, np.full(state.shape, START), np.geomspace(1, 1e6, 7))[-1]
    assert (np.abs(stepped - state) <= 1e-5 * state + 1e-6 * state.max(axis=0)).all()


def test_the_course_that_users_get_is_within_a_percent_of_scipy():
    land, model, _ = settled(river(binary_tree(5)))

    def rates(_, state):
        return budget(model, state.reshape(5, 10)).sum(axis=0).T.ravel()

    run = riverfit.simulate("meta-ecosystem", network="tree:5", settings={"days": 100}).tables["course"]
    days = run["day"].unique()
    exact = solve_ivp(rates, (0, 100), np.full(50, START), "LSODA", days, rtol=1e-7, atol=1e-15).y.T
    np.testing.assert_allclose(course(model, np.full((5, 10), START), days).reshape(-1, 50), exact, rtol=0.01)
    regional = land.weight @ exact.reshape(-1, 5, 10)
    np.testing.assert_allclose(run["regional biomass"], regional.T.ravel(), rtol=0.01)


def test_without_life_what_enters_the_river_leaves_it_or_decays():
    land, model, state = settled(small_river(25), "no-life")
    exported = 86400 * land.channel.discharge[0] * model.water.speed * state[0]
    np.testing.assert_allclose((exported + 0.01 * land.weight @ state)[6:], [1000, 0, 1000, 1000])


def test_the_rates_are_the_published_equations():
    land, model, _ = settled(small_river(2))
    state, bed = np.random.default_rng(1).uniform(1e-7, 1e-5, (2, 10)), land.channel
    r, g, s, c, f, p, coarse, fine, ultra, n = state[0]
    carried = np.array([0.01, 0.5, 1, 1]) * 86400 * (bed.discharge * [-1, 1] @ state[:, 6:]) / bed.volume[0]
    taken = np.array([1e5 * s * coarse, 1e5 * c * fine, 1e5 * f * ultra, 2.5e5 * land.light[0] * p * n])
    resources = land.inputs[0] + carried - taken - 0.01 * state[0, 6:] + [0, 0.99 * taken[0], 0, 0]
    living = [
        r * (0.01 * 1e6 * (g + s + c + f) - 0.001 - 1e6 * r),
        g * (0.1 * 2.5e6 * p - 1e6 * r - 0.01 - 1e6 * g),
        s * (0.01 * 1e5 * coarse - 1e6 * r - 0.01 - 1e6 * s),
        c * (0.1 * 1e5 * fine - 1e6 * r - 0.01 - 1e6 * c),
        f * (0.1 * 1e5 * ultra - 1e6 * r - 0.01 - 1e6 * f),
        taken[3] - p * (2.5e6 * g + 0.01 + 1e6 * p),
    ]
    np.testing.assert_allclose(budget(model, state).sum(axis=0)[:, 0], [*living, *resources], rtol=1e-10)
