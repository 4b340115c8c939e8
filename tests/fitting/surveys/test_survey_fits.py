"""Whole fits of synthetic surveys, whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import riverfit
from benchmarks.synthetic_surveys import Network, write_surveys
from riverfit.cli.commands import app


def fitted(network, folder, seed=3, **options):
    return riverfit.fit(write_surveys(network, seed, folder), folder / "fit", **{"quick": True} | options)


@pytest.fixture(scope="module")
def survey_fit(tmp_path_factory):
    """An index that falls below a low flow of 2, and steps up in 2010 at the first six of twelve sites."""
    network = Network(slope=1.5, threshold=2.0, step=1.0, placebos=2)
    return fitted(network, tmp_path_factory.mktemp("surveys"), quick=False)


def test_an_index_chooses_the_survey_model_and_is_told_in_points(survey_fit):
    assert (survey_fit.model, survey_fit.converged, survey_fit.summary["provenance"]["settings"]["step"]) == (
        "survey",
        True,
        "year",
    )
    links = survey_fit.tables["drivers"].set_index("driver")
    assert links.loc["discharge", ["evidence", "unit"]].tolist() == ["clear", "points"]
    assert links.at["discharge", "window"].startswith("low flow")
    assert "clear" not in links["evidence"].drop("discharge").tolist()
    page = riverfit.report(survey_fit.folder).report.read_text(encoding="utf-8")
    assert "index points" in page
    assert "nan" not in " ".join(survey_fit.summary["page"]["answers"]).split()


def test_the_threshold_of_flow_is_found_and_gives_a_minimum_flow(survey_fit):
    assert survey_fit.tables["flow_thresholds"]["threshold"].median() == pytest.approx(2.0, rel=0.2)
    curve = survey_fit.tables["flow_curves"].set_index("alteration")["change"]
    assert curve[-30] < -3 * abs(curve[20]) / 2 < 0
    needed = riverfit.target(survey_fit.folder, "discharge in Apr-Oct", "LIFE > +1%", by="floor")
    assert needed.status == "found"
    assert 1 < needed.amount < 2.5


def test_a_scenario_is_in_points(survey_fit, tmp_path):
    found = riverfit.scenario(survey_fit.folder, "discharge * 0.8", tmp_path, thresholds="LIFE < 6")
    river = found.table.iloc[0]
    assert (river["verdict"], river["unit"]) == ("fall", "points")
    assert 1.5 * np.log(0.8) < river["change"] < -0.1  # only the years below the threshold lose all of it
    assert "points" in found.answers[0].sentences[0]
    with pytest.raises(riverfit.InputError, match="takes no series"):
        riverfit.scenario(survey_fit.folder, "discharge * 0.8", follow_flow=True)


def test_forecasts_follow_the_later_flows(survey_fit, tmp_path):
    days, means = pd.date_range("2020-01-01", "2020-12-31"), []
    for flow in (0.8, 4):
        pd.DataFrame({"site": "synthetic 1", "date": days, "discharge (m3/s)": flow}).to_csv(
            tmp_path / "later.csv", index=False
        )
        table = riverfit.predict(survey_fit.folder, tmp_path / "later.csv").table
        means.append(table.set_index("station").at["synthetic 1", "mean"])
    assert means[1] - means[0] == pytest.approx(1.5 * np.log(2 / 0.8), abs=0.5)
    assert len(riverfit.predict(survey_fit.folder, horizon=2).table) == 24


def test_impact_finds_the_step_against_controls_and_nowhere_else(survey_fit, tmp_path):
    controls = ",".join(f"synthetic {n}" for n in range(8, 13))
    arguments = [
        "impact",
        str(survey_fit.folder),
        "--at",
        "2010-01",
        "--control",
        controls,
        "--adjust-for",
        "discharge",
    ]
    run = CliRunner().invoke(app, [*arguments, "--out", str(tmp_path / "impact.csv")])
    assert "LIFE: a rise overall" in run.stdout
    table = pd.read_csv(tmp_path / "impact.csv", keep_default_na=False).set_index("station")
    assert table.at["", "q05"] < 6 / 7 < table.at["", "q95"]
    assert table.at["synthetic 7", "verdict"] == "cannot tell"
    assert "<img" in (tmp_path / "impact.html").read_text(encoding="utf-8")
    assert "It needs 2 years" in riverfit.impact(survey_fit.folder, "2019").answers[0]
    with pytest.raises(riverfit.InputError, match="option control"):
        riverfit.impact(survey_fit.folder, "2010", controls="nowhere")


def test_doubled_effort_is_no_trend_and_the_community_comes_first(tmp_path):
    names = ["Salmo trutta", *(f"Salmo trutta{each}a" for each in "cdfgh")]
    pd.DataFrame({"species": names, "origin": ["native", "alien"] * 3}).to_csv(tmp_path / "taxa.csv", index=False)
    fit = fitted(
        Network("count", 6, 14, 6, effort_doubles=True), tmp_path, taxa=tmp_path / "taxa.csv", group_by="origin"
    )
    trends = fit.tables["trends"].query("station == ''").set_index("group")
    assert trends.index[:6].tolist() == [
        "all taxa",
        "native",
        "alien",
        "share of native",
        "share of alien",
        "richness",
    ]
    assert -4 < trends.at["all taxa", "q05"] < 0 < trends.at["all taxa", "q95"] < 4  # unallowed for, it would be 7.7


def test_a_steady_trend_is_not_put_down_to_an_action(tmp_path):
    fit = fitted(Network("presence", 30, 20, trend=-0.15), tmp_path)
    assert fit.tables["trends"].iloc[0][["direction", "unit"]].tolist() == ["falling", "points"]
    assert "already moving" in riverfit.impact(fit.folder, "2010").table.at[0, "reason"]


def test_a_gradient_between_sites_allows_for_their_altitude(tmp_path):
    rng, sites = np.random.default_rng(0), [f"synthetic {n}" for n in range(120)]
    altitude = rng.normal(size=120)
    nitrogen, phosphorus = (-0.7 * altitude + rng.normal(0, 0.7, 120) for _ in range(2))
    index = 100 + 6 * altitude - 5 * nitrogen + rng.normal(0, 4, 120)
    pd.DataFrame({"site": sites, "date": "2020-02-11", "MCI": index.round(1)}).to_csv(
        tmp_path / "life.csv", index=False
    )
    facts = {"site": sites, "altitude": 500 + 50 * altitude, "TN (mg/L)": 2**nitrogen, "TP (mg/L)": 2**phosphorus / 20}
    pd.DataFrame(facts).round(4).to_csv(tmp_path / "stations.csv", index=False)
    fit = riverfit.fit(tmp_path / "life.csv", tmp_path / "fit", quick=True)
    found = fit.tables["gradients"].set_index("driver")
    assert found.at["TN", "q05"] < -5 < found.at["TN", "q95"]
    assert found.at["TP", "spearman"] < -0.4
    assert found.loc[["TN", "TP"], "supports_action"].tolist() == ["yes", "no"]
    assert "A trend needs" in fit.summary["page"]["answers"][-1]


def test_too_few_surveys_are_refused_plainly(tmp_path):
    (tmp_path / "few.csv").write_text("site,date,LIFE score\na,2020-05-01,7\na,2021-05-01,7.2\n")
    with pytest.raises(riverfit.InputError, match="too little to fit: 2 surveys"):
        riverfit.fit(tmp_path / "few.csv", tmp_path / "fit")


@pytest.mark.parametrize(
    ("every", "options", "surveys", "groups"),
    [
        ("MS", {}, False, 1),
        ("MS", {"model": "survey"}, True, 2),
        ("YS", {}, True, 2),
        ("YS", {"model": "mdm"}, False, 1),
    ],
)
def test_monthly_biomass_keeps_its_model_beside_an_index(tmp_path, every, options, surveys, groups):
    dates = pd.date_range("2000", periods=20, freq=every) + pd.Timedelta(days=14)
    pd.DataFrame({"site": "a", "date": dates, "algae (mg/L)": np.arange(20) + 1.5, "Shannon": 2.1}).to_csv(
        tmp_path / "a.csv", index=False
    )
    records = riverfit.read(tmp_path / "a.csv", **options)
    assert (records.are_surveys, len(records.panel.groups)) == (surveys, groups)
    assert any("--model survey" in warning for warning in records.log.warnings) != surveys
