import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma

from riverfit.data_schemas.panel.grid import STEPS, Panel
from riverfit.data_schemas.variables.roles import Variable
from riverfit.fitting.niches.axes import axis
from riverfit.fitting.niches.curves import PERCENTILES, breadth, competition, density_peak
from riverfit.fitting.niches.estimate import estimate_niches
from riverfit.fitting.niches.tables import competition_table, niche_table

SHAPE = (144, 4)
CYCLE = np.sin(2 * np.pi * (np.arange(144) + 0.5) / 12)[:, None]


def panel(biomass, drivers):
    return Panel(
        STEPS["month"],
        pd.date_range("2000-01", periods=144, freq="MS"),
        list("abcd"),
        [Variable(f"g{n}", "", "biomass", "") for n in range(len(biomass))],
        [Variable(f"d{n}", "degC", "quality", "") for n in range(len(drivers))],
        np.stack(biomass, axis=1),
        np.stack(drivers, axis=1),
        np.stack(biomass, axis=1) < 0,
    )


def niches(biomass, drivers, structure="extended", replicates=60):
    data = panel([biomass], drivers)
    return niche_table(data, estimate_niches(data, structure, replicates, np.random.default_rng(0)))


def test_breadth_and_competition_by_hand():
    curves = np.array([[[1.0, 1, 1, 1], [1, 1, 1, 1]], [[0, 0, 0, 8], [2, 2, 2, 2]]])
    np.testing.assert_allclose(breadth(curves), [[1, 1], [0.25, 1]])
    np.testing.assert_allclose(competition(curves), [[1, 1], [np.sqrt((0.25**2 + 1) / 2), 1]])


def test_the_density_peak_is_the_mode_not_the_median():
    assert density_peak(gamma(4).ppf(PERCENTILES)[None])[0] == pytest.approx(3, abs=0.06)


def test_ranks_share_ties_and_map_back():
    ranked = axis(np.array([5, 1, 1, np.nan, -3]), by_rank=True)
    np.testing.assert_allclose(ranked.position(np.array([-9, -3, 1, 5, 9])), [0.125, 0.125, 0.5, 0.875, 0.875])
    assert ranked.value(np.array([0.5]))[0] == 1


@pytest.mark.parametrize(
    ("form", "curve"),
    [
        ("linear", lambda x, e: 20 + 2 * x + e),
        ("quadratic", lambda x, e: 60 - (x - 4) ** 2 + e),
        ("logarithmic", lambda x, e: 20 + 6 * np.log(x) + e),
        ("exponential", lambda x, e: np.exp(0.3 * x + 0.2 * e) - 0.4),
    ],
)
def test_each_published_form_is_recognised(form, curve):
    rng = np.random.default_rng(1)
    samples = rng.uniform(0.2, 10, (8, *SHAPE))
    found = pd.concat(niches(curve(x, rng.normal(size=SHAPE)), [x], "published", 1) for x in samples)
    assert (found["form"] == form).sum() >= 6
    assert set(found["evidence"]) == {"clear"}
    assert set(found["edge"]) == {"" if form == "quadratic" else "high"}
    assert found["optimum"].median() == pytest.approx(4 if form == "quadratic" else 10, abs=0.3)


def test_optima_are_in_the_users_units_and_their_intervals_hold_the_truth():
    rng = np.random.default_rng(2)
    found = pd.concat(
        niches(np.exp([0, 3, 6, 1] - ((x - 4) / 20) ** 2 + rng.normal(0, 0.3, SHAPE)), [x], replicates=100)
        for x in rng.uniform(-10, 30, (30, *SHAPE))
    )
    assert set(zip(found["favoured"], found["edge"], found["unit"], strict=True)) == {("middle", "", "degC")}
    assert (found["form"] == "quadratic").mean() >= 0.8
    assert found["optimum"].mean() == pytest.approx(4, abs=0.3)
    assert ((found["optimum_q05"] <= 4) & (found["optimum_q95"] >= 4)).mean() >= 0.8
    assert (found["optimum_q95"] - found["optimum_q05"]).mean() < 3
    true = np.exp(-(((np.linspace(-10, 30, 51) - 4) / 20) ** 2))
    assert found["breadth"].mean() == pytest.approx(true.mean() ** 2 / (true**2).mean(), abs=0.01)


def test_a_driver_is_found_even_where_the_season_hides_it():
    rng = np.random.default_rng(3)
    x = CYCLE + rng.normal(0, 0.7, SHAPE)
    found = niches(np.exp(1.5 * CYCLE - 0.6 * x + rng.normal(0, 0.3, SHAPE)), [x]).iloc[0]
    assert (found["edge"], found["evidence"]) == ("low", "clear")
    assert "only a bound" in found["note"]


def test_a_trough_is_not_passed_off_as_an_optimum():
    rng = np.random.default_rng(4)
    x = rng.uniform(-1, 1, SHAPE)
    assert "both ends" in niches(np.exp(x**2 + rng.normal(0, 0.2, SHAPE)), [x])["note"][0]


def test_noise_is_rarely_a_clear_response_even_when_stations_and_seasons_differ_in_spread():
    rng = np.random.default_rng(5)
    biomass = np.exp(CYCLE - rng.exponential([0.1, 0.3, 1, 3], SHAPE))
    table = niches(biomass, [CYCLE * (n % 2) + rng.normal(size=SHAPE) for n in range(40)], replicates=1)
    assert (table["evidence"] == "clear").sum() <= 2
    assert (table["form"] == "none").sum() >= 25
    assert table["optimum"][table["form"] == "none"].isna().all()


@pytest.mark.parametrize("structure", ["extended", "published"])
def test_drivers_that_cannot_tell_say_why(structure):
    rng = np.random.default_rng(6)
    scarce = np.where(np.arange(144)[:, None] < 4, rng.random(SHAPE), np.nan)
    table = niches(rng.lognormal(size=SHAPE), [np.full(SHAPE, 0.05), scarce, np.full(SHAPE, np.nan)], structure)
    assert table["note"].tolist() == ["no variation", *["too few paired measurements"] * 2]


def test_a_driver_that_only_differs_between_stations_shows_no_response():
    x = np.broadcast_to([1.0, 2, 3, 4], SHAPE)
    assert niches(np.exp(x + np.random.default_rng(7).normal(size=SHAPE)), [x])["form"][0] == "none"


def test_competition_between_opposite_niches_has_its_closed_form_within_its_interval():
    rng, true, tables = np.random.default_rng(8), 3 / np.sinh(3), []
    for x in rng.random((40, *SHAPE)):
        data = panel([np.exp(slope * x + rng.normal(0, 0.2, SHAPE)) for slope in (3, -3)], [x])
        tables.append(competition_table(data, estimate_niches(data, "extended", 60, rng)))
    found = pd.concat(tables)
    assert found["alpha"].mean() == pytest.approx(true, abs=0.015)
    assert ((found["q05"] <= true) & (found["q95"] >= true)).mean() >= 0.75


@pytest.mark.parametrize(
    ("curve", "favoured", "best"),
    [
        (lambda x: -6 * np.maximum(x - 0.7, 0), "low", (0, 0.65)),
        (lambda x: -6 * np.maximum(0.3 - x, 0), "high", (0.35, 1)),
        (lambda x: 2 * np.exp(-((np.log(x / 0.25) / 0.8) ** 2)), "middle", (0.18, 0.34)),
    ],
)
def test_a_threshold_or_a_skewed_hump_is_not_taken_for_a_parabola(curve, favoured, best):
    rng = np.random.default_rng(9)
    for x in rng.uniform(0.01, 1, (4, *SHAPE)):
        found = niches(np.exp(curve(x) + rng.normal(0, 0.25, SHAPE)), [x], replicates=1).iloc[0]
        assert found["favoured"] == favoured
        assert best[0] < found["optimum"] < best[1]


def test_two_trends_are_no_clear_evidence():
    rng, trend = np.random.default_rng(10), np.linspace(0, 3, 144)[:, None]
    drivers = [trend + rng.normal(0, 0.5, SHAPE) for _ in range(10)]
    table = niches(np.exp(trend + rng.normal(0, 0.4, SHAPE)), drivers, replicates=1)
    assert (table["form"] != "none").all()
    assert (table["evidence"] == "weak").sum() >= 9


def test_drivers_with_a_few_values_of_which_some_are_rare_get_an_answer():
    rng = np.random.default_rng(0)
    drivers = [np.where(rng.random((144, 4)) < 0.08, rng.geometric(0.5, (144, 4)), np.nan) for _ in range(12)]
    table = niches(rng.lognormal(size=(144, 4)), drivers, replicates=5)
    assert (table["evidence"] == "none").mean() > 0.7
