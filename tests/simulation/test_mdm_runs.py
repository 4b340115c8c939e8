import numpy as np
import pytest
from scipy.integrate import solve_ivp

import riverfit
from riverfit.models.mdm.parameters import Rates


def mean_biomass(network, **settings):
    """(groups, reaches), over the second year of two."""
    settings = {"structure": "published", "noise": 0, "years": 2} | settings
    state = riverfit.simulate("mdm", network=network, settings=settings).state
    return state.pivot(index="variable", columns="reach", values="value").to_numpy()


def stress(driver, optimum, breadth):
    return 1 - np.exp(-((driver / optimum - 1) ** 2) / (4 * breadth**2))


@pytest.mark.parametrize("rates", [{}, {"r": 3, "B": 0.3, "downstream": 1.5, "upstream": 0.4}])
def test_the_published_structure_follows_the_articles_equation(rates):
    r, breadth, down, up = ({"r": 0.7, "B": 0.6, "downstream": 0.08, "upstream": 0.04} | rates).values()
    optima, rank = np.array([[1], [3], [5]]) / 6, np.array([5, 2, 2]) / 6  # the outlet, and two equal sources
    preference = 1 - stress(np.linspace(0, 1, 10_000), optima, breadth)
    preference /= preference.sum(axis=1, keepdims=True)
    alpha = preference @ preference.T / (preference**2).sum(axis=1, keepdims=True)
    exchange = np.array([[-up, down, down], [up / 2, -down, 0], [up / 2, 0, -down]])

    def article(_, flat):
        n = flat.reshape(3, 3)
        return (r * n * (1 - alpha @ n - stress(rank, optima, breadth)) + n @ exchange.T).ravel()

    exact = solve_ivp(article, (0, 24), np.ones(9), t_eval=np.arange(13, 25), rtol=1e-9, atol=1e-12).y.mean(axis=1)
    assert exact.max() > 0.3
    np.testing.assert_allclose(mean_biomass("tree:3", **rates).ravel(), exact, rtol=0.02, atol=0.002)


def test_one_stressed_group_follows_the_logistic_curve():
    """Without movement each reach has the capacity 1 - S and the rate r (1 - S), and starts at 1."""
    capacity, months = 1 - stress(np.array([0.75, 0.25]), 0.5, 0.25), np.arange(13, 25)[:, None]
    curve = capacity / (1 + (capacity - 1) * np.exp(-0.1 * capacity * months))
    run = mean_biomass("line:2", groups=1, r=0.1, B=0.25, downstream=0, upstream=0)
    np.testing.assert_allclose(run[0], curve.mean(axis=0), rtol=1e-9)


def test_the_published_structure_brings_the_articles_defaults_and_keeps_what_was_set():
    def values(*layers):
        rates = Rates()
        for settings in layers:
            rates = rates.changed(settings)
        return rates.competition, rates.season

    published = {"structure": "published"}
    assert values({}) == (0.1, 0.4)
    assert values(published) == (1, 0)
    assert values(published | {"c": "*2"}) == (2, 0)
    assert values({"c": 0.5}, published) == (0.5, 0)
    assert values(published, {"season": 0.4}) == (1, 0.4)


def test_the_default_run_keeps_its_released_results():
    tables = riverfit.simulate("mdm").tables
    np.testing.assert_allclose(tables["totals"].iloc[0, 2:].astype(float), [0.714755, 0.772209, 0.668224], rtol=1e-5)
    np.testing.assert_allclose(
        tables["contributions"]["share"][:5], [31.80867, 17.64381, 27.97748, 6.93183, 15.6382], rtol=1e-5
    )
