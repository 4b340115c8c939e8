import igraph
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.integrate import solve_ivp
from statsmodels.stats.anova import anova_lm

from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.networks.food_webs import read_webs
from riverfit.errors import ModelError
from riverfit.models.food_web.dynamics import (
    AT_OUTLET,
    PROCESSES,
    community,
    land_richness,
    rates_at,
    settle,
    water_body,
    windows,
)
from riverfit.models.food_web.metrics import METRICS, local_web, metrics, reshuffled, rewired
from riverfit.models.food_web.parameters import Rates
from riverfit.models.food_web.webs import niche_web, web
from riverfit.models.networks.river import channel, river
from riverfit.simulation.experiments.food_web import TERMS, variance_table
from riverfit.simulation.food_web import DISTANCE, reach_groups
from riverfit.simulation.results import AREA
from tests.published import published_river, stored

RNG = np.random.default_rng
FORK = river(
    [-1, 0, 0, 1], {"local_area_m2": np.array([4e8, 2e8, 3e8, 1e8]), "length_m": np.array([4e4, 2e4, 3e4, 1e4])}
)


def model_of(reaches, whole, rates=None, **weights):
    return community(
        reaches, whole, rates or Rates(), land_richness(reaches, "downstream", None), np.ones(len(reaches)), **weights
    )


def test_the_first_stored_web_with_its_metrics_and_water_body(real_data):
    folder = real_data("published")
    reaches, diets = published_river(folder, "foodweb"), read_webs(folder / "foodweb_metawebs.csv", DataLog())[0]
    whole = web(diets.mass, diets.eaten[:-1], diets.eaten[-1])
    theirs = stored(folder, "foodweb_equilibrium_web1").to_numpy() > 0
    state, day = settle(model_of(reaches, whole), Rates())
    assert ((state > 0) != theirs).sum() < 0.005 * theirs.sum()
    assert day == 1700
    tank = settle(water_body(reaches, whole, Rates()), Rates())[0][0]
    np.testing.assert_array_equal(tank > 0, stored(folder, "foodweb_uwb").loc[1] > 0)
    found = pd.DataFrame([metrics(local_web(whole.eaten, own), RNG(0)) for own in theirs], columns=METRICS)
    published = stored(folder, "foodweb_metrics_default").loc[1].eval("link_density = links / richness")
    for name in ("richness", "link_density", "nestedness", "niche_overlap", "omnivory", "modularity"):
        np.testing.assert_allclose(found[name], published[name], atol=0.025 if name == "modularity" else 1e-6)
    assert list(reach_groups(reaches)) == list(stored(folder, "foodweb_network")["group"])


def test_the_rates_are_the_published_equations():
    whole = web(np.array([2.0, 0.01]), np.array([[0, 0], [1, 0]]), np.array([0, 1]))
    state = RNG(0).random((4, 3)) * 1e-4
    bed, (big, small, food) = channel(FORK, AT_OUTLET), state[3]
    leaving = 1e-7 * 3 * whole.mass[:2] ** 0.36 / (whole.mass[:2] ** 0.36).sum()
    drifting = 0.5 * (1 + np.exp(-10 * whole.mass[:2]))
    arriving = leaving * ((1 - drifting) * state[1, :2] * bed.volume[1] / bed.volume[3] - drifting * state[3, :2])
    gains = 1.36 * 2**0.63 * 0.01**0.42 * 0.005 * small, 1.36 * 0.01**0.63 * 2e-5**0.42 * 2e-3 * food
    land = (1 - 0.99 * FORK.to_outlet / 3e4) * FORK.local_area
    expected = [
        big * (gains[0] - 4.15e-8 * 2**-0.25 - 2**0.5 * big) + arriving[0],
        small * (gains[1] - 2.72 * 0.01**0.63 * 2**0.42 * big - 4.15e-8 * 0.01**-0.25 - 0.1 * small) + arriving[1],
        0.1 / 86400 * 1e9 * land[3] / land.sum() / bed.volume[3]
        - food * (1e-5 / bed.depth[3] + bed.discharge[3] / bed.volume[3] + 2.72 * 2e-5**0.63 * 0.01**0.42 * small),
    ]
    np.testing.assert_allclose(rates_at(model_of(FORK, whole), state)[3], expected, rtol=1e-10)
    alone = [rates_at(model_of(FORK, whole, on=on), state) for on in np.eye(len(PROCESSES))]
    np.testing.assert_allclose(np.sum(alone, axis=0)[3], expected, rtol=1e-10)
    np.testing.assert_allclose(bed.volume @ alone[PROCESSES.index("dispersal")], 0, atol=1e-18)
    written = rates_at(model_of(FORK, whole, Rates(as_written="loss")), state)[3, 1]
    assert written - expected[1] == pytest.approx(2.72 * small * big * (0.01**0.63 * 2**0.42 - 2**0.63 * 0.01**0.42))


@pytest.mark.parametrize("seed", [0, 1])
def test_a_run_as_users_get_it_follows_scipy_from_the_first_window_to_the_last(seed):
    model = model_of(FORK, niche_web(22, 0.15, RNG(seed), RNG(seed + 1)))
    exact, alive = np.full((4, 23), 1e-4), np.ones((4, 23))

    def rates(_, flat):
        return rates_at(model._replace(alive=alive), flat.reshape(4, 23)).ravel()

    for state in windows(model, Rates()):
        exact = solve_ivp(rates, (0, 864e3), exact.ravel(), "LSODA", rtol=1e-6, atol=1e-13).y[:, -1].reshape(4, 23)
        alive[:, :-1] = exact[:, :-1] >= 5e-7
        exact = exact * alive
        np.testing.assert_allclose(state, exact, rtol=0.03, atol=5e-7)
    assert 5 < alive[:, :-1].sum() < 80
    np.testing.assert_allclose(state, exact, rtol=2e-3)


def test_a_run_that_does_not_settle_is_refused():
    with pytest.raises(ModelError, match=r"did not settle within 0\.1 years"):
        settle(model_of(FORK, niche_web(22, 0.15, RNG(0), RNG(1))), Rates(years=0.1))


def test_niche_webs_have_the_published_connectance_and_feeders():
    webs = [niche_web(99, 0.1, RNG(seed), RNG(100 + seed)) for seed in range(100)]
    feeders = [own.eaten[-1].sum() for own in webs]
    assert np.mean([own.eaten[:-1, :-1].mean() for own in webs]) == pytest.approx(0.1, abs=0.005)
    assert (min(feeders), np.mean(feeders)) == (5, pytest.approx(5.87, abs=0.5))


def test_the_metrics_of_a_small_web_worked_by_hand():
    eaten = np.zeros((4, 4), bool)
    eaten[[3, 3, 2, 2, 1], [2, 1, 1, 0, 0]] = True
    found = dict(zip(METRICS, metrics(eaten, RNG(0)), strict=True))
    # Consumers: nutrient {2, 1}, 2 {1, 0}, 1 {0}. Trophic levels: 1, 2, 2.5 and 3.25.
    expected = [4, 5 / 4, 5 / 16, 0, 2 / 9, (1 / 2 + 2 / 3) / 3, (0.5**0.5 + 0.125**0.5) / 3]
    assert list(found.values()) == pytest.approx(expected)


def test_modularity_is_as_high_as_igraph_finds():
    gaps = []
    for seed in range(12):
        eaten = niche_web(40, 0.1, RNG(seed), RNG(seed)).eaten
        graph = igraph.Graph(41, np.argwhere(np.triu(eaten | eaten.T)).tolist())
        gaps.append(metrics(eaten, RNG(0))[3] - graph.modularity(graph.community_leiden("modularity", n_iterations=10)))
    assert -0.005 < np.mean(gaps) < 0.01


def test_the_null_models_keep_what_they_should():
    eaten, present = niche_web(60, 0.1, RNG(0), RNG(1)).eaten, RNG(2).random(61) < 0.6
    local = local_web(eaten, present)
    shuffled, random = reshuffled(eaten, present, RNG(3)), rewired(local, RNG(3))
    assert (shuffled.shape, shuffled[-1].sum()) == (local.shape, local[-1].sum())
    assert (random.sum(), random[:, -1].sum()) == (local.sum(), 0)
    assert random[:, :-1].any(axis=0).all()
    assert (shuffled != local).any()
    assert (random != local).any()
    assert rewired(np.eye(30, k=-5, dtype=bool), RNG(0)) is None


def test_the_variance_table_is_a_type_iii_anova():
    rng = RNG(0)
    table = pd.DataFrame(
        {"replicate": np.repeat(range(5), 30), "d": np.tile(rng.random(30), 5), "a": np.tile(rng.lognormal(size=30), 5)}
    )
    table["y"] = 9 + table["replicate"] % 3 + 2 * table["d"] - 0.4 * np.log(table["a"]) + rng.normal(0, 0.3, 150)
    table.loc[::11, "y"] = np.nan
    squares = anova_lm(smf.ols("y ~ C(replicate) + d + np.log(a)", table).fit(), typ=3)["sum_sq"].iloc[1:]
    found = variance_table(
        table.rename(columns={"d": DISTANCE, "a": AREA}).assign(**dict.fromkeys(METRICS, table["y"]))
    ).iloc[0]
    np.testing.assert_allclose(found[list(TERMS)].astype(float), 100 * squares / squares.sum())
    assert (found["rises with distance"], found["rises with area"]) == (5, 0)
