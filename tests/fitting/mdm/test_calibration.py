from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from benchmarks.recovery import recover
from benchmarks.simulated import drivers_of, metacommunity, simulated_river, with_effects
from riverfit.fitting.mdm.pressures import pressures
from riverfit.fitting.mdm.priors import prior_moments
from riverfit.fitting.results.parameters import parameter_table
from riverfit.fitting.sampling.diagnostics import STRICT, Limits
from riverfit.fitting.sampling.nuts import SHORT, Plan
from tests.rivers import small_model


def fitted(river, plan, structure="extended"):
    return metacommunity(river.panel, river.stations, structure).calibrated(plan, np.random.default_rng(0))


def test_known_rates_are_recovered_and_strong_dispersal_narrows_the_prior():
    results = pd.concat(
        recover(simulated_river(seed, "strong" if seed % 2 else "priors"), SHORT, seed).assign(seed=seed)
        for seed in range(4)
    )
    assert results["held"].mean() >= 0.75
    assert (results.groupby("rate")["held"].mean() >= 0.65).all()
    assert results[results["rate"] == "growth"]["log_error"].abs().median() < 0.3
    # A fast grower erases the trace of its immigrants within the month, so only slow ones can show dispersal.
    strong = results[(results["rate"] == "dispersal_down") & (results["seed"] % 2 == 1) & results["slow_grower"]]
    assert strong["width"].max() < 0.55


def test_the_approximation_agrees_with_nuts():
    river = simulated_river(5, "strong", stations=4, groups=2)
    exact, rough = fitted(river, replace(SHORT, draws=(400,))).draws(1600), fitted(river, None).draws(900)
    assert np.quantile(np.abs(rough.mean(axis=0) - exact.mean(axis=0)) / exact.std(axis=0), 0.9) < 0.4
    assert np.median(rough.std(axis=0) / exact.std(axis=0)) == pytest.approx(1, abs=0.12)


def test_without_observations_the_posterior_is_the_prior_and_is_reported_so():
    model = small_model(seed=1, stations=3, months=36)
    model.problem.samples.value[:] = np.nan
    blind, (mean, sd) = model.calibrated(Plan(200, (500,), STRICT), np.random.default_rng(0)), prior_moments(model)
    standard = (blind.draws(2000) - mean) / sd
    np.testing.assert_allclose(standard.mean(axis=0), 0, atol=0.12)
    np.testing.assert_allclose(standard.std(axis=0), 1, atol=0.12)
    assert set(parameter_table(blind, np.random.default_rng(0))["informed"]) == {"no"}


def test_rates_that_are_truly_zero_are_not_reported_as_findings():
    linked, apart = (simulated_river(seed, "weak", stations=4, groups=1, drivers=1, months=600) for seed in (0, 1))
    groups = [*linked.panel.groups, replace(apart.panel.groups[0], name="unrelated")]
    biomass = np.hstack([linked.panel.biomass, apart.panel.biomass])
    both = replace(linked.panel, groups=groups, biomass=biomass, undetected=biomass < 0)
    table = parameter_table(fitted(replace(linked, panel=both), SHORT), np.random.default_rng(0))
    informed = table.groupby("parameter")["informed"].agg(set)
    assert "upper limit" in informed["competition"] <= {"upper limit", "no"}
    assert informed["noise"] == {"yes"}


def test_a_station_that_responds_the_other_way_is_named():
    river = simulated_river(6, "weak", stations=5, groups=1, drivers=1)
    logs = np.log(river.panel.driver_values) * [1, 1, 1, 1, -1]
    river.panel.biomass[:] = np.exp(np.nan_to_num(logs) + np.random.default_rng(0).normal(0, 0.3, logs.shape))
    model = fitted(river, None)
    assert drivers_of(with_effects(model, np.random.default_rng(0)))[
        ["favoured", "reversed_at"]
    ].to_numpy().tolist() == [["high", "S5"]]


def test_sampling_goes_on_while_a_limit_is_missed_and_a_seed_gives_the_same_draws():
    posteriors = (
        small_model().calibrated(Plan(100, (20, 60), Limits(9, ess, 1)), np.random.default_rng(0)).posterior
        for ess in (0, 1e9)
    )
    (short, met), (long, missed) = ((each.draws, each.diagnostics) for each in posteriors)
    assert [(each["draws"], each["converged"]) for each in (met, missed)] == [(20, True), (60, False)]
    xr.testing.assert_equal(short, long.isel(draw=slice(20)))


def test_published_pressures_are_the_terms_of_the_equation():
    river = simulated_river(2, "weak", stations=2, groups=2)
    model = fitted(river, None, "published")
    terms = pressures(model, model.levers.usable, model.draws(1))[0]
    stress, measured = np.zeros((2, 4)), np.isfinite(model.samples.value)
    for group, driver in model.niches.responding():
        niche = model.niches.responses[group, driver]
        series = 1 - np.exp(-((model.drivers[:, driver] / niche.optima[0] - 1) ** 2) / (4 * niche.breadth**2))
        for station, cell in enumerate([2 * group, 2 * group + 1]):
            stress[min(driver, 1), cell] += series[measured[:, cell], station].mean()
    assert stress.any()
    np.testing.assert_allclose(terms[2:], stress)
    alpha = model.alpha
    np.testing.assert_allclose(terms[1], np.repeat([alpha[0, 1], alpha[1, 0]], 2) * terms[0, [2, 3, 0, 1]], rtol=0.1)
