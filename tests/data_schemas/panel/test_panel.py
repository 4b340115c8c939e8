import numpy as np
import pandas as pd
import pytest

import riverfit
from riverfit.data_schemas.panel.gaps import driver_norms, fill_drivers
from riverfit.data_schemas.panel.sufficiency import verdicts
from riverfit.errors import InputError

MONTHS = pd.date_range("2020-01", periods=60, freq="MS")


@pytest.fixture
def monthly(write):
    def read(**stations):
        parts = [pd.DataFrame({"station": name, "date": MONTHS, **columns}) for name, columns in stations.items()]
        return riverfit.read([write(pd.concat(parts).to_csv(index=False))])

    return read


@pytest.mark.parametrize(
    ("step", "dates", "values"),
    [
        ("month", ["2021-01-01", "2021-02-01", "2021-03-01"], [4, np.nan, 7]),
        ("week", ["2020-12-28", "2021-01-04", "2021-01-11"], [2, 6, np.nan]),
        ("year", ["2021-01-01"], [5]),
    ],
)
def test_samples_are_averaged_by_day_and_then_by_step(write, step, dates, values):
    path = write("station,date,fish\na,2021-01-03,1\na,2021-01-03,3\na,2021-01-04,6\na,2021-03-31,7\n")
    records = riverfit.read([path], step=step, repeats="mean")
    assert records.panel.dates[:3].strftime("%Y-%m-%d").tolist() == dates
    np.testing.assert_array_equal(records.panel.biomass[:3, 0, 0], values)
    assert "same-day values averaged" in records.log.table()["action"].tolist()


def test_driver_gaps_follow_the_stated_rule_and_biomass_gaps_stay(monthly):
    flow, fish = 10.0 * MONTHS.month.to_numpy(), np.arange(60.0)
    flow[[14, 16]] += 6
    flow[15] = flow[17:27] = fish[15] = np.nan
    records = monthly(a={"flow": flow, "fish": fish}, b={"flow": np.nan, "fish": fish})
    filled = fill_drivers(records.panel, driver_norms(records.panel))[:, 0]
    assert filled[15, 0] == pytest.approx(46)  # between two departures of 6
    np.testing.assert_allclose(filled[17:21, 0], [64, 72, 80, 90])  # fading into the norm
    np.testing.assert_allclose(filled[:12, 1], np.arange(10, 130, 10))  # the river's norm
    np.testing.assert_array_equal(filled[:15, 0], flow[:15])
    assert np.isnan(records.panel.biomass[15]).all()
    log = records.log.table().query("action == 'driver gap filled'")
    assert list(zip(log["station"], log["count"], strict=True)) == [("a", 1), ("a", 10), ("b", 60)]


def test_groups_are_left_out_where_they_cannot_be_modelled(monthly):
    count = np.arange(60.0)
    series = {
        "a": count,
        "b": np.nan,
        "c": 0,
        "d": count * (count > 57),
        "e": 5,
        "f": np.where(count < 5, count, np.nan),
    }
    records = monthly(**{name: {"flow": 1, "fish": values, "algae": count} for name, values in series.items()})
    assert records.coverage["status"].tolist()[:6] == [
        "modelled",
        "not measured",
        "never found",
        "found fewer than 3 times",
        "always the same value",
        "measured fewer than 6 times",
    ]
    assert (records.log.table()["action"] == "group left out at a station").sum() == 5


def test_the_advice_names_what_each_record_lacks(monthly):
    count = np.arange(60.0)
    cases = {
        "": count,
        "begin sampling": np.nan,
        "sample in at least 6": np.where(count < 5, count, np.nan),
        "it is hardly ever found": count * (count > 57),
        "it never varies": 5,
        "go on sampling to 3 years": np.where(count < 35, count, np.nan),
        "go on sampling to 24": np.where(count % 3 == 0, count, np.nan),
        "it is mostly zero": count * (count > 30),
    }
    records = monthly(**{f"s{n}": {"fish": values, "algae": count} for n, values in enumerate(cases.values())})
    judged = verdicts(records.panel, records.coverage).query("group == 'fish'")
    assert judged["verdict"].tolist() == ["enough", *["too little"] * 4, *["thin"] * 3]
    assert [text[: len(start)] for text, start in zip(judged["collect"], cases, strict=True)] == list(cases)


def test_too_little_data_is_refused_with_a_remedy(monthly):
    with pytest.raises(InputError, match=r"data\.csv: no variable was recognised as biomass.*--biomass"):
        monthly(a={"flow": 1.0}).require_enough()
    with pytest.raises(InputError, match=r"too little biomass to fit \(11 months with samples\)"):
        monthly(a={"fish": [*range(11), *[np.nan] * 49]}).require_enough()


def test_a_stray_year_is_pointed_out(write):
    records = riverfit.read([write("station,date,fish\na,1921-01-03,1\na,2021-01-03,3\n")])
    assert any("mistyped year" in warning for warning in records.log.warnings)


def test_a_step_is_undetected_only_if_all_its_samples_were(write):
    cells = {"01-05": "<2", "01-20": "<4", "02-05": "<2", "02-20": "3", "03-05": ">9", "05-05": "0"}
    text = "station,date,fish\n" + "".join(f"a,2020-{day},{cell}\n" for day, cell in cells.items())
    panel = riverfit.read(write(text)).panel
    assert panel.undetected.ravel().tolist() == [True, False, False, False, False]
    assert panel.biomass[0].item() == 1.5
