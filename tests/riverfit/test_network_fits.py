import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.special import expit
from scipy.stats import norm

import riverfit
from benchmarks import write_network_examples
from benchmarks.network_recovery import against_truth
from riverfit.fitting.statespace.filter import _observe_share

EXAMPLES = Path(__file__).parents[2] / "examples"
CHANGES = {
    "metapopulation": ("extinction + 50%", "mussel presence", "fall"),
    "consumer-resource": ("mortality * 1.3", "algae", "rise"),
    "meta-ecosystem": ("speed_CPOM * 3", "shredders", "fall"),
}


@pytest.fixture(scope="module", params=CHANGES)
def network_fit(request, tmp_path_factory):
    """NUTS for one model, and the approximation for the others."""
    options = {"quick": request.param != "meta-ecosystem"}
    folder = tmp_path_factory.mktemp("network") / "fit"
    return riverfit.fit(EXAMPLES / request.param / "station_data.csv", folder, model=request.param, **options)


def test_the_known_rates_are_recovered(network_fit):
    table = against_truth(network_fit, tomllib.loads((EXAMPLES / network_fit.model / "parameters.toml").read_text()))
    assert table["held"].mean() >= 0.6
    assert (table["log_error"] < np.log(table["q95"] / table["q05"])).all()
    assert table["width"].median() < 0.2
    assert network_fit.tables["skill"]["crps_skill_climatology"].mean() > 0.1
    assert 0.8 < network_fit.tables["skill"]["coverage_90"].mean() <= 1
    np.testing.assert_allclose(
        network_fit.tables["contributions"].groupby(["group", "station"])["share"].sum(), 100, rtol=1e-6
    )
    assert not {"group left out at a station", "no dispersal"} & set(network_fit.tables["data_log"]["action"])
    before = network_fit.report.read_bytes()
    assert riverfit.report(network_fit.folder).report.read_bytes() == before


def test_scenarios_move_the_right_way_and_none_gives_zero(network_fit, tmp_path):
    change, group, way = CHANGES[network_fit.model]
    lever = change.split()[0]
    (tmp_path / "s.toml").write_text(
        f'[scenario.real]\nchanges = "{change}"\n[scenario.none]\nchanges = "{lever} * 1"\n'
    )
    found = riverfit.scenario(network_fit.folder, scenarios=tmp_path / "s.toml", out=tmp_path / "out").table
    assert found.set_index(["scenario", "group", "station"]).at[("real", group, ""), "verdict"] == way
    unproven = network_fit.tables["skill"].query("crps_skill_climatology_q05 <= 0")["group"]
    assert set(found[(found["scenario"] == "real") & found["group"].isin(unproven)]["verdict"]) <= {"cannot tell"}
    assert not found.query("scenario == 'none'")[["change", "q05", "q95"]].any(axis=None)
    assert f"{group} would {way}" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    for share in {"downstream_share", "speed_FPOM"} & set(network_fit.tables["parameters"]["parameter"]):
        with pytest.raises(riverfit.InputError, match="cannot go above 1"):
            riverfit.scenario(network_fit.folder, f"{share} * 100")
    with pytest.raises(riverfit.InputError, match=f'has no "phosphorus".*{lever}'):
        riverfit.scenario(network_fit.folder, "phosphorus * 0.5")


def test_later_records_reach_only_the_forecasts_that_may_see_them(network_fit, tmp_path):
    records = pd.read_csv(EXAMPLES / network_fit.model / "station_data.csv", comment="#").drop_duplicates("station")
    later = pd.concat(
        [
            records.assign(date=f"{date:%Y-%m-%d}")
            for date in pd.date_range(network_fit.summary["period"]["last"], periods=5, freq="MS")[1:]
        ]
    )
    tables = []
    for level in (0, 1):
        later.iloc[len(records) : 2 * len(records), 2:] = level
        later.to_csv(tmp_path / "later.csv", index=False)
        tables.append(riverfit.predict(network_fit.folder, tmp_path / "later.csv", lead=2).table.set_index("date"))
    assert list(tables[0]) == ["station", "group", "mean", "q05", "q10", "q25", "q50", "q75", "q90", "q95"]
    assert np.isfinite(tables[0]["mean"]).all()
    moved = (tables[0]["mean"] != tables[1]["mean"]).groupby("date").any()
    assert list(moved) == [False, False, False, network_fit.model != "meta-ecosystem"]


@pytest.mark.parametrize(("found", "samples"), [(0, 1), (7, 20), (20, 20)])
def test_the_likelihood_of_a_count_is_close_to_the_integral(found, samples):
    exact = quad(
        lambda x: expit(x) ** found * expit(-x) ** (samples - found) * norm.pdf(x, -0.5, 0.6), -8, 8, epsabs=0
    )[0]
    assert _observe_share(found / samples, samples, np.array([-0.5]), np.array([[0.36]])) == pytest.approx(
        np.log(exact), abs=0.01
    )


@pytest.mark.parametrize(
    ("example", "options", "message"),
    [
        ("", {"model": "consumer-resource", "series": {"resource": "nope"}}, '"nope"'),
        ("", {"model": "metapopulation"}, 'not clear which variable is the "presence"'),
        ("", {"model": "metapopulation", "series": {"presence": "fish"}}, '"fish" is above 1 at'),
        ("", {"model": "food-web"}, "simulate food-web --observed"),
        ("consumer-resource", {"model": "meta-ecosystem"}, "needs the whole river"),
        ("meta-ecosystem", {"model": "consumer-resource"}, 'not clear which variable is the "consumer"'),
    ],
)
def test_records_that_do_not_suit_the_model_are_refused(example, options, message, tmp_path):
    with pytest.raises(riverfit.InputError, match=message):
        riverfit.fit(EXAMPLES / example / "station_data.csv", tmp_path / "fit", **options)


def test_the_examples_are_what_their_script_writes(tmp_path):
    write_network_examples.main(tmp_path)
    for model in CHANGES:
        ours, written = (pd.read_csv(own / model / "station_data.csv", comment="#") for own in (EXAMPLES, tmp_path))
        pd.testing.assert_frame_equal(ours, written, rtol=2e-3)
