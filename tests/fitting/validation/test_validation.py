from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, pearsonr

from benchmarks.simulated import metacommunity, simulated_river
from riverfit.fitting.mdm.model import MdmInputs
from riverfit.fitting.summaries import normal_quantiles, quantile_at
from riverfit.fitting.validation import scores
from riverfit.fitting.validation.assess import hold_out
from riverfit.fitting.validation.baselines import climatology, persistence

QUANTILES = ["q05", "q25", "q50", "q75", "q95"]


def test_crps_matches_the_closed_form_for_a_normal():
    z = np.linspace(-3, 3, 13)
    expected = 2 * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi))
    np.testing.assert_allclose(scores.crps(normal_quantiles(np.ones(13), np.full(13, 2.0)), 1 + 2 * z), expected, 0.005)


def test_point_scores_and_coverage_by_hand():
    observed, predicted = np.array([1.0, 2, 3, 6]), np.array([1.0, 3, 3, 4])
    assert scores.nash_sutcliffe(predicted, observed) == pytest.approx(1 - 5 / 14)
    assert scores.pearson(predicted, observed) == pytest.approx(pearsonr(predicted, observed)[0])
    assert np.isnan(scores.nash_sutcliffe(predicted, np.ones(4)))
    quantiles = normal_quantiles(np.zeros(4), np.ones(4))
    assert quantile_at(quantiles, 0.95)[0] == pytest.approx(1.6448536)
    assert scores.coverage(quantiles, np.array([0, 1.6, -1.7, 0.7]), 0.9) == 0.75
    assert scores.skill(np.array([1.0, 2, 9]), np.array([2.0, 2, np.nan])) == 0.25


@pytest.mark.parametrize("amplitude", [0, 1, 5])
def test_climatology_is_the_bayes_forecast_from_the_known_steps_only(amplitude):
    rng, month = np.random.default_rng(0), np.tile(np.arange(1, 13), 5)
    logs = amplitude * rng.normal(size=(12, 1, 300))[month - 1] + rng.normal(size=(60, 1, 300))
    logs[48:] = 100
    mean, sd = climatology(logs, month, 48)
    trust, monthly = 4 * amplitude**2 / (4 * amplitude**2 + 1), logs[:48].reshape(4, 12, 1, 300).mean(axis=0)
    np.testing.assert_allclose(mean[48:], trust * monthly + (1 - trust) * monthly.mean(axis=0), atol=0.15)
    assert sd.mean() == pytest.approx(np.sqrt(1 + trust / 4), rel=0.06)


def test_persistence_uses_the_last_value_seen_and_widens_with_its_age():
    logs = np.arange(30.0).reshape(30, 1, 1)
    logs[22] = np.nan
    mean, sd = (values[:, 0, 0] for values in persistence(logs, 20))
    assert np.isnan(mean[0])
    assert (mean[21:25].tolist(), sd[21:25].tolist()) == ([20, 21, 21, 23], [1, 1, 2, 1])
    mean, sd = (values[:, 0, 0] for values in persistence(logs, 20, blind_from=20))
    assert (mean[20:23].tolist(), sd[20:23].tolist()) == ([19, 19, 19], [1, 2, 3])


@pytest.fixture(scope="module")
def river():
    river = simulated_river(4, "strong", stations=3, groups=2, months=80)
    river.panel.biomass[:, 0, 0] = np.nan_to_num(river.panel.biomass[:, 0, 0], nan=20.0)
    river.panel.driver_values[59] = np.nan  # a gap that a leak would fill from the held-out side
    return river


def held_out(river, panel):
    model = metacommunity(panel, river.stations)
    return hold_out(model, MdmInputs(panel, river.stations), False, np.random.default_rng(0))


def forecasts(river, **changes):
    tested = held_out(river, replace(river.panel, **changes))
    assert tested.first_date == river.panel.dates[60]
    return tested.tables["fitted"]


def test_held_out_biomass_changes_only_the_one_step_forecasts_after_it(river):
    biomass = river.panel.biomass.copy()
    biomass[65:] *= 1000
    biomass[70] = 0
    before, after = forecasts(river), forecasts(river, biomass=biomass)
    blind = (before["mode"] == "free-running") | (before["date"] <= river.panel.dates[65])
    pd.testing.assert_frame_equal(before.loc[blind, QUANTILES], after.loc[blind, QUANTILES], check_exact=True)
    assert (before.loc[~blind, "q50"] != after.loc[~blind, "q50"]).all()
    assert np.isfinite(after[QUANTILES]).all(axis=None)


def test_later_drivers_change_no_niche_and_no_filled_gap(river):
    drivers = river.panel.driver_values.copy()
    drivers[60:] = np.nan_to_num(drivers[60:], nan=1.0)
    before = forecasts(river, driver_values=drivers.copy())
    drivers[61:] = drivers[61:] * 50 + 7
    after = forecasts(river, driver_values=drivers)
    first = before["date"] == river.panel.dates[60]
    pd.testing.assert_frame_equal(before.loc[first, QUANTILES], after.loc[first, QUANTILES], check_exact=True)
    assert not before["q50"].equals(after["q50"])


def test_a_record_too_short_to_split_is_not_tested(river):
    assert held_out(river, river.panel.first(13)) is None
