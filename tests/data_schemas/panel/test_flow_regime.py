from itertools import groupby

import numpy as np
import pandas as pd
import pytest

import riverfit

DAYS = pd.date_range("2018-09-01", "2021-12-31")


@pytest.fixture
def flow():
    return pd.Series(np.maximum(np.random.default_rng(0).normal(size=len(DAYS)).cumsum() + 12, 0).round(2), DAYS)


@pytest.fixture
def read(write):
    months = pd.date_range("2019-01", "2021-12", freq="MS")
    fish = write(pd.DataFrame({"site": "a", "date": months, "fish": np.arange(36) % 7 + 1}).to_csv(index=False))
    write("station,gauge\na,007\n", "stations.csv")

    def records(flow, **options):
        gauge = pd.DataFrame({"gauge": "007", "date": flow.index, "flow (cfs)": flow})
        return riverfit.read([fish, write(gauge.to_csv(index=False), "flow.csv")], **options)

    return records


def drivers(records):
    panel = records.panel
    return pd.DataFrame(panel.driver_values[..., 0], panel.dates, [driver.name for driver in panel.drivers])


def by_hand(flow, first, last):
    days, (low, high) = flow[first:last], flow[:"2021-03-31"].quantile([0.25, 0.75])

    def longest(spell):
        return max([len(list(run)) for within, run in groupby(spell) if within], default=0)

    return {
        "low": np.percentile(days, 10),
        "high": np.percentile(days, 90),
        "7-day minimum": min(flow[:day].iloc[-7:].mean() for day in days.index),
        "low spell": longest(days <= low),
        "high spell": longest(days > high),
        "flashiness": flow.diff().abs()[first:last].sum() / days.sum() if days.sum() else 0,
    }


def test_every_measure_is_as_defined(read, flow):
    found = drivers(read(flow))
    assert (found.max() > 0).all()
    for month, row in found.iterrows():
        day, end, start = pd.Timedelta(days=1), month + pd.DateOffset(months=1), month - pd.DateOffset(months=3)
        before = by_hand(flow, start, month - day) | {"mean": flow[start : month - day].mean()}
        expected = {f"flow: {name}": value for name, value in by_hand(flow, month, end - day).items()}
        expected |= {f"flow: {name} in the 3 months before": value for name, value in before.items()}
        assert row.to_dict() == pytest.approx({"flow": flow[month : end - day].mean(), **expected})


def test_a_period_with_too_few_days_has_no_regime(read, flow):
    month = drivers(read(flow.drop(DAYS[(DAYS >= "2020-05-01") & (DAYS <= "2020-05-07")]))).loc["2020-05-01"]
    assert month.isna().to_dict() == {name: ":" in name and "before" not in name for name in month.index}


def test_later_flow_changes_nothing_before_it(read, flow):
    later = drivers(read(flow.mask(flow.index >= "2021-04-01", 1000)))
    pd.testing.assert_frame_equal(later[:"2021-03-01"], drivers(read(flow))[:"2021-03-01"])


def test_the_regime_can_be_trimmed_and_needs_daily_flow(read, flow):
    assert list(drivers(read(flow, flow_regime=False))) == list(drivers(read(flow[::7]))) == ["flow"]
    kept = drivers(read(flow, antecedent_months=1, roles={"flow: *": "ignored", "flow: mean*": "flow"}))
    assert list(kept) == ["flow", "flow: mean in the 1 month before"]
    with pytest.raises(riverfit.InputError, match='no variable "flow: hihg"'):
        read(flow, roles={"flow: hihg": "ignored"})


def test_the_regime_enters_the_fit_and_the_report_defines_it(read, flow, tmp_path):
    fit = riverfit.fit(read(flow).files, tmp_path / "fit", quick=True)
    assert "flow: flashiness" in set(fit.tables["drivers"]["driver"])
    assert "Richards-Baker" in fit.report.read_text(encoding="utf-8")
