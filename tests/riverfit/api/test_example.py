"""The synthetic example, fitted in full."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest

import riverfit
from benchmarks.write_example import write_example


def test_the_example_is_what_its_parameters_produce(example, tmp_path):
    write_example(tmp_path)
    stored, again = riverfit.read(example), riverfit.read(tmp_path / "station_data.csv")
    pd.testing.assert_frame_equal(stored.observations, again.observations, rtol=2e-3)
    pd.testing.assert_frame_equal(stored.stations, again.stations)
    assert (stored.panel.biomass.shape, stored.panel.driver_values.shape) == ((90, 5, 6), (90, 16, 6))
    assert (stored.panel.biomass == 0).any()
    assert (stored.observations["censored"] == "<").any()


def test_it_converges_by_the_diagnostics_that_arviz_finds_in_the_saved_posterior(example_fit):
    import arviz

    saved, found = arviz.from_netcdf(str(example_fit.folder / "posterior.nc")), example_fit.summary["diagnostics"]
    assert example_fit.converged
    assert saved.posterior["growth"].shape == (4, found["draws"], 5)
    rhat = max(float(values.max()) for values in arviz.rhat(saved).data_vars.values())
    ess = min(float(values.min()) for values in arviz.ess(saved).data_vars.values())
    assert found["max_rhat"] == pytest.approx(rhat)
    assert found["min_ess_bulk"] == pytest.approx(ess)
    assert found["divergences"] == int(saved.sample_stats["diverging"].sum())
    assert (rhat <= 1.02, ess >= 200, found["divergences"] < 0.02 * found["draws"]) == (True, True, True)


def test_held_out_forecasts_are_skilful_and_their_ranges_honest(example_fit):
    skill = example_fit.tables["skill"].groupby(["sample", "mode"]).mean(numeric_only=True)
    assert len(skill) == 6
    assert (skill["crps_skill_climatology"] > 0.05).all()
    assert (skill["crps_skill_persistence"] > 0.1).all()
    assert skill["coverage_90"].between(0.85, 0.97).all()
    assert example_fit.summary["held_out"]["first"] == "2021-09-01"


def test_the_scores_can_be_recomputed_from_the_fitted_table(example_fit):
    rows = example_fit.tables["fitted"].query("sample == 'held-out' and mode == 'one-step' and group == 'zooplankton'")
    rows = rows.dropna(subset="observed")
    scores = example_fit.summary["skill"]["held_out"]["one_step"]["groups"]["zooplankton"]
    assert scores["observations"] == len(rows)
    assert scores["coverage_90"] == pytest.approx(rows["observed"].between(rows["q05"], rows["q95"]).mean())
    error = ((rows["observed"] - rows["q50"]) ** 2).mean()
    assert scores["nse_unlogged"] == pytest.approx(1 - error / np.var(rows["observed"].to_numpy()))


def test_clear_drivers_are_true_ones_and_most_true_ones_are_named(example, example_fit):
    groups = tomllib.loads(example.with_name("parameters.toml").read_text())["groups"]
    true = {(group["name"], driver) for group in groups for driver in group["responses"]}
    evidence = example_fit.tables["drivers"].set_index(["group", "driver"])["evidence"]
    assert set(evidence.index[evidence == "clear"]) <= true
    assert (evidence[list(true)] != "none").sum() >= 6


def test_pressure_shares_add_up_and_say_that_they_are_assumed(example_fit):
    shares = example_fit.tables["contributions"]
    totals = shares.groupby(["group", "station"])["share"].sum()
    assert len(totals) == 29
    np.testing.assert_allclose(totals, 1, rtol=1e-6)
    assert set(shares["basis"]) == {"assumed", "none found"}


def test_the_summary_records_its_origin(example_fit):
    summary = json.loads((example_fit.folder / "summary.json").read_text(encoding="utf-8"))
    assert summary["format_version"] == 2
    assert [entry["file"] for entry in summary["provenance"]["inputs"]] == ["station_data.csv", "stations.csv"]
    assert summary["timings"]["total"] > summary["timings"]["calibration"] > 0
