import numpy as np
import pytest
from scipy.optimize import brentq

from riverfit.models.core.supply import rebalance

TRAITS = np.array([[25.0, 7.2, 1.0], [80.0, 25.0, 5.0]])


def changed(algae, dissolved, factors, gain=1.0, held=(np.nan,) * 3):
    algae, dissolved = np.array(algae, float), np.array(dissolved, float)
    supply = (dissolved + TRAITS[0] * algae.cumsum()) * factors
    columns = (np.array(each, float)[:, None] for each in (algae, dissolved, supply, held))
    return rebalance(*columns, TRAITS, gain)[:, 0]


def test_one_nutrient_at_unit_gain_solves_the_quadratic():
    """B = c S / (K + S) and S + B = supply."""
    c, supply = 40 * (5 + 10) / 10, 25.0
    b = 5 + c - supply
    left = (np.sqrt(b * b + 4 * 5 * supply) - b) / 2
    assert 40 * np.exp(changed([0, 40, 0], [np.nan, np.nan, 10], 0.5)[1]) == pytest.approx(supply - left)


@pytest.mark.parametrize("seed", range(10))
def test_every_balance_holds_at_once(seed):
    """Against nested root-finding, in which each nutrient is balanced anew for every trial of the next."""
    rng = np.random.default_rng(seed)
    algae, dissolved = rng.lognormal(2, 1, 3), TRAITS[1] * rng.lognormal(1, 1.5, 3)
    factors, gain = rng.lognormal(-0.3, 0.7, 3), rng.lognormal(0, 0.7)
    supply = (dissolved + TRAITS[0] * algae.cumsum()) * factors

    def limits(left):
        return np.minimum.accumulate((left / (TRAITS[1] + left))[::-1])[::-1]

    def biomass(left):
        return algae * (limits(left) / limits(dissolved)) ** gain

    def solved(k, left):
        if k < 0:
            return left

        def inner(log):
            return solved(k - 1, np.where(np.arange(3) == k, np.exp(log), left))

        def excess(log):
            return np.exp(log) + TRAITS[0, k] * biomass(inner(log))[: k + 1].sum() - supply[k]

        return inner(brentq(excess, -120, np.log(supply[k]) + 1, xtol=1e-9))

    expected = np.log(biomass(solved(2, dissolved)) / algae)
    np.testing.assert_allclose(changed(algae, dissolved, factors, gain), expected, atol=1e-5)


def test_a_cut_in_what_never_runs_short_does_nothing():
    assert np.abs(changed([5, 5, 5], [3000, 5000, 4], [0.5, 0.5, 1])).max() < 1e-6


def test_what_diatoms_lose_for_lack_of_silicon_the_others_gain_and_fixers_need_no_nitrogen():
    diatoms, others, _ = changed([30, 10, 0], [60, 2000, 3], [0.5, 1, 1])
    assert diatoms < -0.4
    assert others > 0.2
    _, others, fixers = changed([0, 30, 10], [np.nan, 20, 5], [1, 0.5, 1])
    assert others < -0.4
    assert fixers > 0


def test_a_held_concentration_gives_monods_ratio():
    found = changed([0, 40, 0], [np.nan, np.nan, 45], 1.0, gain=2.0, held=[np.nan, np.nan, 5])
    assert found[1] == pytest.approx(2 * np.log(0.5 / 0.9))
