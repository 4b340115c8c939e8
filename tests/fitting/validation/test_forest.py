"""The random forest is a fair baseline: it is skilful and calibrated, and sees nothing that it should not."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from riverfit.data_schemas.panel.grid import STEPS, Panel
from riverfit.data_schemas.variables.roles import Variable
from riverfit.fitting.progress import CORES
from riverfit.fitting.summaries import quantile_at
from riverfit.fitting.validation.baselines import forest_quantiles


def forecast(scores, held_out, drivers=None, features=None):
    steps, groups, stations = scores.shape
    drivers = np.empty((steps, 0, stations)) if drivers is None else drivers
    panel = Panel(
        STEPS["month"],
        pd.date_range("2000", periods=steps, freq="MS"),
        [str(number) for number in range(stations)],
        [Variable(str(number), "", "biomass", "") for number in range(groups)],
        [Variable("flow", "", "flow", "")] * drivers.shape[1],
        np.exp(scores),
        drivers,
        np.zeros(scores.shape, dtype=bool),
    )
    features = np.empty((0, scores.shape[2])) if features is None else features
    quantiles = forest_quantiles(panel, scores, held_out, features, np.random.default_rng(0))
    return np.array([quantile_at(quantiles, level) for level in (0.05, 0.5, 0.95)])


def mask(scores, index):
    held_out = np.zeros(scores.shape, dtype=bool)
    held_out[index] = True
    return held_out


def test_it_learns_memory_and_drivers_and_its_intervals_cover():
    noise, drivers = np.random.default_rng(0).normal(size=(2, 200, 1, 4))
    scores = lfilter([1], [1, -0.7], 0.5 * noise + drivers, axis=0)
    quantiles = forecast(scores, mask(scores, np.s_[120:]), drivers)
    low, median, high = quantiles[:, 120:]
    assert np.isnan(quantiles[:, :120]).all()
    assert 0.45 < (scores[120:] - median).std() < 0.9  # 0.5 at best; 1.1 from either cause alone
    assert ((low < scores[120:]) & (scores[120:] < high)).mean() == pytest.approx(0.9, abs=0.06)


def test_a_held_out_observation_reaches_only_later_forecasts_on_any_number_of_cores(monkeypatch):
    scores = np.random.default_rng(0).normal(size=(40, 2, 3))
    held_out = mask(scores, np.s_[30:])
    before = forecast(scores, held_out)
    monkeypatch.setenv(CORES, "1")
    after = forecast(scores + 5 * mask(scores, np.s_[35:]), held_out)
    np.testing.assert_array_equal(before[:, :36], after[:, :36])
    assert (before[:, 36:] != after[:, 36:]).any()


def test_a_held_out_station_is_predicted_from_its_features_and_never_from_its_own_record():
    area = np.arange(12.0)
    scores = area + np.random.default_rng(0).normal(scale=0.1, size=(12, 1, 12))
    held_out = mask(scores, np.s_[..., [2, 9]])
    quantiles = forecast(scores, held_out, features=area[None])
    np.testing.assert_array_equal(quantiles, forecast(scores + 5 * held_out, held_out, features=area[None]))
    low, median, high = quantiles[..., [2, 9]].mean(axis=(1, 2))
    np.testing.assert_allclose(median, [2, 9], atol=2)
    assert (high - low > 2).all()  # the error at a new station, not the 0.1 within one


@pytest.mark.parametrize("index", [np.s_[3:], np.s_[..., 1]])
def test_a_tiny_record_gets_forecasts_and_an_empty_group_none(index):
    scores = np.random.default_rng(0).normal(size=(5, 2, 2))
    scores[:, 1] = np.nan
    held_out = mask(scores, index)
    np.testing.assert_array_equal(np.isfinite(forecast(scores, held_out)[1]), held_out & np.isfinite(scores))
