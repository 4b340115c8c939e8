"""Real surveys, against what plain standard methods find in them."""

import os

import pytest

import riverfit

pytestmark = pytest.mark.skipif("RIVERFIT_DATA" not in os.environ, reason="fits of real records need RIVERFIT_DATA")


def test_life_rises_with_the_low_flow_before_it_in_england(real_data, tmp_path):
    fit = riverfit.fit(sorted((real_data("surveys") / "england_drought_network").glob("*.csv")), tmp_path / "fit")
    link = fit.tables["drivers"].query("group == 'LIFE_F'").iloc[0]
    assert (fit.converged, link["evidence"], link["window"][:8]) == (True, "clear", "low flow")
    assert 0.02 < link["effect"] < 0.08


def test_natives_rose_in_the_middle_of_putah_creek(real_data, tmp_path):
    folder = real_data("surveys") / "putah_creek_fish"
    fit = riverfit.fit(
        sorted(folder.glob("*.csv")), tmp_path / "fit", taxa=folder / "species.csv", group_by="Status", quick=True
    )
    shares = riverfit.impact(fit.folder, "2001-01").table.query("group == 'share of N'").set_index("station")
    assert shares.loc[["3", "5", "9"], "verdict"].tolist() == ["rise", "rise", "cannot tell"]
    assert shares.at["3", "change"] == pytest.approx(98 - 45, abs=2)
