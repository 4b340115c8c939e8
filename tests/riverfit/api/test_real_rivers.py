import numpy as np
import pytest

import riverfit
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


def test_held_out_skill_on_the_sacramento(real_river):
    records = riverfit.read(real_river("sacramento_san_joaquin"))
    inputs = MdmInputs(records.panel, records.stations)
    tested = hold_out(metacommunity(inputs.panel, inputs.stations), inputs, False, np.random.default_rng(0))
    one_step = tested.tables["skill"].query("mode == 'one-step'")
    assert one_step["crps_skill_climatology"].mean() >= 0.23
    assert 0.85 <= one_step["coverage_90"].mean() <= 0.95


def test_weekly_steps(real_river, tmp_path):
    fit = riverfit.fit(real_river("nakdong"), tmp_path / "fit", step="week", quick=True)
    assert fit.summary["period"]["steps"] == 597
    assert fit.summary["skill"]["held_out"]["one_step"]["mean"]["crps_skill_climatology"] > 0.1
