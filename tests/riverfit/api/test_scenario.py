import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import riverfit
from riverfit.cli.commands import app
from riverfit.fitting.plans import Scenario
from riverfit.fitting.scenarios.phrases import read_change
from riverfit.store.restore import restore_study

FILE = """
thresholds = ["zoobenthos < 3"]
[scenario.same]
changes = ["discharge * 1", "NH3-N + 0", "NH3-N <= 1e6"]
barriers = "Synthetic 2 * 1"
follow_flow = true
[scenario."=polluted"]
changes = "NH3-N * 2"
[scenario."from a file"]
series = "doubled.csv"
[scenario.local]
changes = "NH3-N * 2 at Synthetic 6"
[scenario.weir]
barriers = "Synthetic 2"
[scenario.absurd]
changes = ["NH3-N * 1000 in Jul", "NH3-N + 1e-6"]
[scenario.borrowed]
changes = ["discharge * 0.7", "NH3-N + 1e-6"]
"""


@pytest.fixture(scope="module")
def found(early_fit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenarios")
    rows = early_fit.tables["observations"].query("variable == 'NH3-N'")
    doubled = rows[["station", "date"]].assign(**{"NH3-N (ug/L)": 2000 * rows["value"]})
    doubled.to_csv(folder / "doubled.csv", index=False)
    (folder / "plans.toml").write_text(FILE)
    return riverfit.scenario(early_fit.folder, out=folder / "out", scenarios=folder / "plans.toml"), folder / "out"


def rows_of(found, name, table="scenarios"):
    return found[0].tables[table].query("scenario == @name").set_index(["group", "station"]).sort_index()


def notes_of(found, name):
    return " ".join(found[0].tables["scenario_notes"].query("scenario == @name")["text"])


def test_a_scenario_that_changes_nothing_gives_exactly_zero(found):
    same, risks = rows_of(found, "same"), rows_of(found, "same", "risks")
    assert (same[["change", "q05", "q95", "probability_of_decline"]] == 0).all(axis=None)
    assert (risks[["change", "change_q05", "change_q95"]] == 0).all(axis=None)
    assert set(same["verdict"]) == {"no change"}


def test_a_true_stressor_lowers_biomass_and_raises_the_risk_of_collapse(found):
    river = rows_of(found, "=polluted").loc["zoobenthos", ""]
    assert (river["verdict"], river["q95"] < 0, river["probability_of_decline"] > 0.95) == ("fall", True, True)
    risk = rows_of(found, "=polluted", "risks").query("station == ''").set_index("of")
    assert risk.at["samples", "baseline"] == pytest.approx(risk.at["samples", "recorded"], abs=0.05)
    assert risk.at["years", "risk"] > risk.at["samples", "risk"] > risk.at["samples", "baseline"] > 0
    assert river["basis"] == "records"


def test_a_series_from_a_file_in_other_units_acts_as_the_same_change_does(found):
    np.testing.assert_allclose(rows_of(found, "from a file")["change"], rows_of(found, "=polluted")["change"], atol=4)


def test_a_change_or_a_barrier_acts_where_it_is(found):
    local, weir = rows_of(found, "local").loc["zoobenthos"], rows_of(found, "weir").loc["zoobenthos"]
    assert local.at["Synthetic 6", "change"] < -5 < -0.5 < local.at["Synthetic 1", "change"]
    assert weir.at["Synthetic 2", "q95"] - weir.at["Synthetic 2", "q05"] > 3 * (
        weir.at["Synthetic 6", "q95"] - weir.at["Synthetic 6", "q05"]
    )


def test_far_beyond_the_data_nothing_is_claimed(found):
    assert set(rows_of(found, "absurd")["verdict"]) == {"cannot tell"}
    assert 'beyond anything that the station has had in that season: "NH3-N" (100%)' in notes_of(found, "absurd")


def test_evidence_for_one_driver_is_not_lent_to_another(found):
    assert rows_of(found, "=polluted").at[("zoobenthos", ""), "evidence"] == "clear"
    assert rows_of(found, "borrowed").at[("zoobenthos", ""), "evidence"] == "none"


def test_the_results_are_saved_as_text_and_never_over_a_fit(found, early_fit):
    assert "\n'=polluted," in (found[1] / "scenarios.csv").read_text()
    assert "cannot tell" in (found[1] / "report.html").read_text(encoding="utf-8")
    found[0].write(found[1])
    for folder in (early_fit.folder, early_fit.folder / "tables"):
        with pytest.raises(riverfit.InputError, match="would replace"):
            riverfit.scenario(early_fit.folder, "discharge*2", folder)


def test_a_floor_acts_on_each_day_and_the_regime_is_derived_again(write, tmp_path):
    rng, days = np.random.default_rng(0), pd.date_range("2016-01-01", "2019-12-31")
    flow = pd.Series(rng.lognormal(0, 0.5, len(days)), days)
    life = pd.DataFrame({"site": "a", "date": days[days.day == 1], "fish": rng.lognormal(0, 1, 48)})
    write("station,gauge\na,007\n", "stations.csv")
    gauge = write(pd.DataFrame({"gauge": "007", "date": days, "flow (cfs)": flow}).to_csv(index=False), "flow.csv")
    fit = riverfit.fit([write(life.to_csv(index=False)), gauge], tmp_path / "fit", quick=True)
    study = restore_study(fit, None, 0)
    (values,) = study.intervention(Scenario("", changes=(read_change("flow >= 0.8", study.panel),))).drivers
    changed = pd.DataFrame(values[..., 0], columns=[driver.name for driver in study.panel.drivers])
    np.testing.assert_allclose(changed["flow"], flow.clip(0.8).resample("MS").mean())
    np.testing.assert_allclose(changed["flow: low"], flow.clip(0.8).resample("MS").quantile(0.1))
    assert not changed["flow: low spell"].any()


def test_a_target_is_the_smallest_change_that_scenario_confirms(early_fit):
    found = riverfit.target(early_fit.folder, "NH3-N", "zoobenthos > +5%", probability=0.95, since="2019")
    assert (found.status, found.by, found.amount < 1) == ("found", "scale", True)
    assert (found.table.query("amount > @found.amount")["probability"] < 0.95).all()
    assert "less NH3-N" in found.answer
    checked = riverfit.scenario(early_fit.folder, f"NH3-N * {found.amount}", since="2019").table
    low = checked.query("group == 'zoobenthos' and station == ''")["q05"].item()
    assert 4.9 < low < 5.6  # the quantile lies between two draws


@pytest.mark.parametrize(
    ("driver", "goal", "options", "status", "words"),
    [
        ("NH3-N", "zoobenthos > +900%", {"by": "cap"}, "out of reach", "within the range of the data"),
        ("NH3-N in Jan-Jun", "zoobenthos > 0.01", {"samples": 0.8, "since": "2020"}, "already met", "80% of samples"),
        ("discharge", "zoobenthos > +5%", {}, "cannot tell", "do not show that discharge matters"),
    ],
)
def test_where_no_target_can_be_given_that_is_said(early_fit, driver, goal, options, status, words):
    found = riverfit.target(early_fit.folder, driver, goal, **options)
    assert (found.status, found.amount) == (status, None)
    assert words in found.answer


def test_the_commands_answer_in_words(early_fit, tmp_path):
    def run(command, *options):
        done = CliRunner().invoke(app, [command, str(early_fit.folder), *options])
        assert done.exit_code == 0, done.output
        return done.stdout

    said = run("scenario", "--change", "NH3-N*2", "discharge*1", "--threshold", "zoobenthos<3", "--since", "2019")
    assert all(words in said for words in ("Jan 2019 to", "zoobenthos: A fall", "zoobenthos<3 in"))
    assert "unexplained" in run(
        "attribute", "--before", "2016:2017", "--after", "2020", "--out", str(tmp_path / "a.csv")
    )
    assert set(pd.read_csv(tmp_path / "a.csv")["after"]) == {"2020-01-01 to 2020-12-31"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["scenario"], "no scenario to run"),
        (["scenario", "--change", "discharge*2", "--since", "2050"], "outside the record"),
        (["scenario", "--change", "discharge*2", "--since", "2017:2018"], "is a period"),
        (["scenario", "--scenarios", '[scenario.a]\nchange = "discharge*2"'], 'Did you mean "changes"'),
        (["scenario", "--scenarios", '[scenario.a]\nchanges = "rain*2"'], 'scenario "a", "rain*2"'),
        (["scenario", "--series", "station,date,discharge (m3/s)\nSynthetic 1,2040-01-15,3\n"], "use predict"),
        (["target", "--driver", "discharge", "--goal", "zoobenthos>1", "--probability", "90"], "between 0.5 and"),
        (["attribute", "--before", "2016:2019", "--after", "2018"], "does not end before"),
    ],
)
def test_bad_requests_are_refused(early_fit, write, options, words):
    command, *rest = [str(write(text)) if "\n" in text else text for text in options]
    done = CliRunner().invoke(app, [command, str(early_fit.folder), *rest])
    assert (done.exit_code, words in done.stderr) == (2, True), done.output
