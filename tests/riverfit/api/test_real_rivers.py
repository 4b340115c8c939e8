import numpy as np
import pytest

import riverfit
from benchmarks.interventions import predicted
from benchmarks.simulated import metacommunity
from riverfit.fitting.mdm.model import MdmInputs
from riverfit.fitting.validation.assess import hold_out


@pytest.mark.parametrize(
    ("river", "drivers", "groups", "stations"),
    [("sacramento_san_joaquin", 11, 5, 9), ("thames", 10, 6, 11), ("nakdong", 4, 2, 8)],
)
def test_every_column_is_recognised(real_river, river, drivers, groups, stations):
    records = riverfit.read(real_river(river))
    assert [variable.role for variable in records.variables] == ["flow"] + ["quality"] * (drivers - 1) + [
        "biomass"
    ] * groups
    assert (records.stations["downstream_station"] != "").sum() == stations - 1


def test_the_quirks_that_the_sources_describe_are_kept_or_logged(real_river):
    sacramento = riverfit.read(real_river("sacramento_san_joaquin"))
    assert (sacramento.panel.driver_values[:, 0] < 0).sum() == 230
    counts = riverfit.read(real_river("thames")).log.table().groupby("action")["count"].sum()
    assert counts[["non-detect halved", "marked value kept", "negative biomass set to zero"]].tolist() == [30, 3, 2]


@pytest.mark.usefixtures("real_fits")
def test_held_out_skill_on_the_sacramento(real_river):
    records = riverfit.read(real_river("sacramento_san_joaquin"))
    inputs = MdmInputs(records.panel, records.stations)
    tested = hold_out(metacommunity(inputs.panel, inputs.stations), inputs, False, np.random.default_rng(0))
    one_step = tested.tables["skill"].query("mode == 'one-step'")
    assert one_step["crps_skill_climatology"].mean() >= 0.23
    assert 0.85 <= one_step["coverage_90"].mean() <= 0.95


@pytest.mark.usefixtures("real_fits")
def test_weekly_steps(real_river, tmp_path):
    fit = riverfit.fit(real_river("nakdong"), tmp_path / "fit", step="week", quick=True)
    assert fit.summary["period"]["steps"] == 597
    assert fit.summary["skill"]["held_out"]["one_step"]["mean"]["crps_skill_climatology"] > 0.1


@pytest.mark.usefixtures("real_fits")
def test_on_the_thames_less_nutrient_means_less_algae_and_clearer_water_does_not(real_river, tmp_path):
    fit = riverfit.fit(real_river("thames"), tmp_path / "fit", quick=True)

    def effect(change, group):
        return riverfit.scenario(fit.folder, change).table.query("group == @group").set_index("station")

    halved = effect("soluble reactive phosphorus * 0.5", "chlorophyll a")
    assert (halved.at["", "verdict"], effect("silicon * 0.5", "diatoms").at["", "verdict"]) == ("fall", "fall")
    assert halved.at["Thames at Runnymede", "change"] < halved.at["Thames at Hannington", "change"]
    assert effect("suspended solids * 0.5", "chlorophyll a").at["", "change"] >= 0
    scores = {mode: own["mean"]["crps_skill_climatology"] for mode, own in fit.summary["skill"]["held_out"].items()}
    assert 0.2 < scores["forecast"] < scores["one_step"] - 0.04


@pytest.mark.parametrize(
    ("water", "verdict", "measured"), [("boston_harbor", "fall", (-26, 9)), ("seine_estuary", "no change", (-11, 26))]
)
@pytest.mark.usefixtures("real_fits")
def test_real_cuts_are_foreseen(real_data, tmp_path, water, verdict, measured):
    found = predicted(real_data("interventions"), water, tmp_path, quick=True).iloc[0]
    assert found["verdict"] == verdict
    assert max(found["q05"], measured[0]) < min(found["q95"], measured[1])
    assert found["q95"] - found["q05"] < 70
