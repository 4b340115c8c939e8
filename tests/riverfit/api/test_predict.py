import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import riverfit
from riverfit.cli.commands import app
from riverfit.store.restore import restore
from tests.rivers import GROUPS, three_drivers

QUANTILES = ["q05", "q10", "q25", "q50", "q75", "q90", "q95"]


@pytest.fixture
def table():
    return three_drivers()


@pytest.fixture
def fit(early_fit):
    return early_fit


@pytest.fixture
def later(table):
    return table[table["date"] >= "2021"].copy()


@pytest.fixture
def predict(fit, write):
    return lambda rows, **options: riverfit.predict(fit.folder, write(rows.to_csv(index=False)), **options)


def width(forecast):
    return np.log((forecast["q95"] + 0.5) / (forecast["q05"] + 0.5)).mean()


def test_the_restored_model_is_the_one_that_was_fitted(fit):
    model = restore(fit)
    medians = model.forecast([model.panel], 0, 1, model.draws(200), None).columns((0.5,))["q50"]
    saved = fit.tables["fitted"].query("sample == 'in-sample' and mode == 'one-step'")
    np.testing.assert_allclose(medians.T.ravel(), saved["q50"], rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("lead", [None, 1, 3])
def test_forecasts_hold_later_observations_as_often_as_they_say(predict, later, lead):
    found = predict(later, lead=lead).table
    assert list(found) == ["station", "date", "group", "mean", *QUANTILES]
    assert len(found) == 6 * 30 * 2
    assert (np.diff(found[QUANTILES], prepend=0) >= 0).all()
    assert found["mean"].between(found["q50"], found["q90"]).mean() > 0.98
    seen = later.melt(["station", "date"], GROUPS, "group").query("value != ''")
    seen = seen.assign(date=pd.to_datetime(seen["date"].str[:7]), group=seen["group"].str.split().str[0])
    both = found.merge(seen.astype({"value": float}))
    assert 0.82 < both["value"].between(both["q05"], both["q95"]).mean() < 0.96


@pytest.mark.parametrize(("lead", "first_changed"), [(None, None), (1, "2022-02-01"), (4, "2022-05-01")])
def test_later_biomass_changes_only_the_forecasts_that_may_see_it(predict, later, lead, first_changed):
    before = predict(later, lead=lead).table
    later.loc[later["date"] >= "2022", GROUPS] = "50"
    changed = before["date"][(before != predict(later, lead=lead).table).any(axis=1)]
    assert (f"{changed.min():%Y-%m-%d}" if len(changed) else None) == first_changed


def test_a_long_lead_agrees_with_simulation_and_less_knowledge_is_wider(fit, predict, later):
    near, far, free = (predict(later, lead=lead).table for lead in (1, 100, None))
    far_free = predict(later.assign(**dict.fromkeys(GROUPS, "")), lead=1).table
    assert np.log(far_free["q50"] / free["q50"]).abs().mean() < 0.04
    assert width(far_free) == pytest.approx(width(free), rel=0.06)
    blind = riverfit.predict(fit.folder, horizon=30)
    assert blind.table[["station", "date", "group"]].equals(free[["station", "date", "group"]])
    assert width(near) < width(free) < min(width(blind.table), width(far) * 1.06)
    assert "drawn from past years" in " ".join(blind.warnings)


def test_later_files_may_use_other_names_units_and_layouts(predict, later):
    expected = predict(later, lead=1).table
    ammonia = later.pop("NH3-N (mg/L)")
    number = pd.to_numeric(ammonia.str.lstrip("<")) * 1000
    later["ammonium (ug N/L)"] = (ammonia.str.extract("(<?)")[0] + number.astype(str)).fillna("")
    long = later.assign(station=later["station"].str.upper()).melt(["station", "date"])
    pd.testing.assert_frame_equal(predict(long, lead=1).table, expected, rtol=1e-6)


def test_what_the_fit_has_not_seen_is_said(predict, table):
    rows = table.assign(**{"NH3-N (mg/L)": "900", "zinc (ug/L)": "1"}).replace({"Synthetic 6": "Elsewhere"})
    said = " ".join(predict(rows).warnings)
    assert said.startswith("QUICK APPROXIMATION")
    for words in ('"NH3-N" runs from 900', 'not know "zinc"', 'not know "Elsewhere"', "own period", "past years"):
        assert words in said


def test_a_driver_without_a_niche_is_warned_of_too(write, tmp_path, table):
    """Its small terms of either sign still act."""
    table["zinc (ug/L)"] = pd.Series(np.linspace(1, 2, 15), table.index[:15])  # too few for a niche
    early, later = table[table["date"] < "2019"], table[table["date"] >= "2019"].head(12)
    fit = riverfit.fit(write(early.to_csv(index=False), "early.csv"), tmp_path / "fit", quick=True)
    assert set(fit.tables["niches"].query("driver == 'zinc'")["form"]) == {"none"}
    usual, high = (
        riverfit.predict(fit.folder, write(later.assign(**{"zinc (ug/L)": zinc}).to_csv(index=False)))
        for zinc in (1.5, 90)
    )
    assert not usual.table.equals(high.table)
    assert ['"zinc" runs from 90 to 90' in " ".join(each.warnings) for each in (usual, high)] == [False, True]
    without = riverfit.predict(fit.folder, write(later.drop(columns="zinc (ug/L)").to_csv(index=False)))
    assert any("past years" in warning and '"zinc"' in warning for warning in without.warnings)


def test_gauges_groups_and_the_flow_regime_carry_over(write, tmp_path):
    rng, days = np.random.default_rng(0), pd.date_range("2015-10-01", "2021-12-31")
    flow = pd.Series(
        np.exp(rng.normal(0, 0.3, len(days)) * rng.uniform(0, 2, len(days) // 15 + 1).repeat(15)[: len(days)]), days
    )
    flashy = (flow.diff().abs().resample("MS").sum() / flow.resample("MS").sum())["2016":]
    life = pd.DataFrame(
        {"site": "a", "date": flashy.index, "A x": np.exp(-6 * flashy + rng.normal(0, 0.05, 72)), "A y": 0}
    )
    gauge = pd.DataFrame({"gauge": "007", "date": days, "flow (cfs)": flow})
    write("station,gauge\na,007\n", "stations.csv")
    early = [write(part[part["date"] < "2021"].to_csv(index=False), f"{n}.csv") for n, part in enumerate((life, gauge))]
    fit = riverfit.fit(early, tmp_path / "fit", quick=True, groups={"mayflies": ["A *"]})
    found = riverfit.predict(fit.folder, write(gauge[gauge["date"] >= "2020-09"].to_csv(index=False)))
    assert np.corrcoef(np.log(found.table["q50"]), np.log(life["A x"]["2021":]))[0, 1] > 0.8
    assert "past years" not in " ".join(found.warnings)


def test_the_command_takes_several_files(fit, later, write, tmp_path):
    parts = [
        write(later.iloc[:, columns].to_csv(index=False), f"{columns[-1]}.csv") for columns in ([0, 1, 2], [0, 1, 3, 4])
    ]
    arguments = ["predict", fit.folder, "--data", *parts, "--horizon", 2, "--out", tmp_path / "forecast.csv"]
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.stdout.startswith("384 forecasts, 2021-01-01 to 2023-08-01")
    assert (tmp_path / "forecast.csv").read_text().startswith("station,date,group,mean,q05,q10,q25,q50,q75,q90,q95\n")


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (None, {}, "nothing to forecast from"),
        (None, {"horizon": 0}, 'option horizon: "0" is not allowed'),
        (None, {"horizon": 601}, "over 50 years"),
        ("Synthetic 1,2020-12-31,1", {}, "no record after the fit's last month"),
        ("Elsewhere,2021-01-31,1", {}, 'knows none of the stations "Elsewhere"'),
    ],
)
def test_bad_requests_are_refused(fit, write, text, options, words):
    with pytest.raises(riverfit.InputError, match=words):
        riverfit.predict(fit.folder, [write(f"station,date,discharge\n{text}\n")] if text else [], **options)


def test_nothing_of_the_users_is_overwritten_and_damage_is_named(fit, later, write, tmp_path):
    data = write(later.to_csv(index=False))
    for out in (data, fit.folder / "tables" / "fitted.csv"):
        with pytest.raises(riverfit.InputError, match="Choose another --out"):
            riverfit.predict(fit.folder, data, out)
    (shutil.copytree(fit.folder, tmp_path / "copy") / "posterior.nc").write_bytes(b"")
    with pytest.raises(riverfit.InputError, match=r"posterior\.nc: the file is missing or damaged"):
        riverfit.predict(tmp_path / "copy", horizon=1)
