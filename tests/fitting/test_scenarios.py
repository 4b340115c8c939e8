from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from benchmarks.scenarios import judged, ranked_first, study_of
from benchmarks.simulated import simulated_river
from riverfit.data_schemas.panel.grid import STEPS
from riverfit.data_schemas.variables.roles import Variable
from riverfit.errors import InputError
from riverfit.fitting.plans import Barrier, Change, Scenario, Scope
from riverfit.fitting.scenarios.drivers import altered_drivers, fit_relations, outside_share, seasonal_range
from riverfit.fitting.scenarios.phrases import read_barrier, read_change, read_limit
from riverfit.fitting.seasons import seasons
from riverfit.models.core.transport import DOWN, UP
from tests.rivers import small_model

DRIVERS = [("discharge", "m3/s", "flow"), ("nitrate+nitrite", "", "quality"), ("NH3-N", "", "quality")]
DRIVERS += [("water temperature", "degC", "quality")]


@pytest.fixture(scope="module")
def panel():
    found = simulated_river(0, "weak", stations=3, groups=1, months=120).panel
    drivers = [Variable(*own, "synthetic") for own in DRIVERS]
    return replace(found, drivers=drivers, stations=["Weir at Mill", "Ford in May", "a, b"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("discharge*0.8", Change(0, "scale", 0.8)),
        (" Flow \u00d7 80% ", Change(0, "scale", 0.8)),
        ("discharge (m3/s) / 4", Change(0, "scale", 0.25)),
        ("nitrate+nitrite+50%", Change(1, "scale", 1.5)),
        ("NH3-N-0.5", Change(2, "shift", -0.5)),
        ("temperature \u2212 2 in nov-Feb", Change(3, "shift", -2, Scope((), (11, 12, 1, 2)))),
        ("NH3-N <= 1e-1 at Weir at Mill", Change(2, "cap", 0.1, Scope((0,)))),
        ("discharge >= 5 at Ford in May", Change(0, "floor", 5, Scope((1,)))),
        ("discharge = 5 at a, b; ford in may in 6, Sept", Change(0, "set", 5, Scope((2, 1), (6, 9)))),
        ("discharge*2 in Jul at a, b", Change(0, "scale", 2, Scope((2,), (7,)))),
    ],
)
def test_changes_are_read_as_written(panel, text, expected):
    assert read_change(text, panel) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("dischrage*0.8", 'Did you mean "discharge"'),
        ("discharge*0,8", "decimal point"),
        ("discharge", "cannot be read"),
        ("discharge * +20%", "cannot be read"),
        ("discharge = -5", "never below zero"),
        ("discharge/0", "cannot be read"),
        ("discharge-120%", "less than nothing"),
        ("discharge*1e999", "too large"),
        ("discharge*0.8*2", "no driver"),
        ("discharge*2 at Mill", 'no station "Mill"'),
        ("discharge*2 in summer", "cannot be read as months"),
        ("__import__('os')*1", "no driver"),
    ],
)
def test_a_change_that_cannot_be_read_is_refused(panel, text, words):
    with pytest.raises(InputError, match=words):
        read_change(text, panel)


def test_limits_and_seasons_that_would_mislead_are_refused(panel):
    assert read_limit("group 1 > -10%", panel, relative=True).level == pytest.approx(0.9)
    assert read_limit("group 1 <= 0", panel).passed(np.zeros(1), read_limit("group 1 <= 0", panel).level).all()
    for text, words in (
        ("group 1 > 10%", "needs its sign"),
        ("group 1 > +10", "needs its sign"),
        ("group 1 > 10.000", "thousands"),
        ("group 1 < 0", "never below"),
        ("group 1 = 2", "level"),
    ):
        with pytest.raises(InputError, match=words):
            read_limit(text, panel, relative=True)
    with pytest.raises(InputError, match="whole quarters"):
        read_change("discharge*2 in Jun-Aug", replace(panel, step=STEPS["quarter"]))


def test_changes_apply_in_order_and_only_in_their_scope(panel):
    recorded = np.nan_to_num(panel.driver_values, nan=1.0)
    texts = ["discharge*0.5 at Weir at Mill in Jul", "discharge>=0.4", "NH3-N-1", "temperature-5"]
    (values,) = altered_drivers(
        panel, recorded, Scenario("", "", tuple(read_change(t, panel) for t in texts)), None, None
    )
    expected = recorded.copy()
    expected[6::12, 0, 0] /= 2
    expected[:, 0], expected[:, 2] = expected[:, 0].clip(0.4), (expected[:, 2] - 1).clip(0)
    expected[:, 3] -= 5
    np.testing.assert_array_equal(values, expected)


def test_a_winter_value_in_summer_is_outside_the_data(panel):
    recorded = np.broadcast_to(np.cos(np.pi * np.arange(120) / 6)[:, None, None], panel.driver_values.shape)
    assert outside_share(recorded, recorded.clip(max=-0.9), *seasonal_range(panel, recorded), (0, 2)).min() > 0.6
    assert not outside_share(recorded, np.roll(recorded, 1, axis=0), *seasonal_range(panel, recorded), (0, 2)).any()


def test_concentration_follows_flow_by_the_slope_that_statsmodels_finds(panel):
    values = np.nan_to_num(panel.driver_values, nan=1.0)
    values[:, 1] = values[:, 1] ** 0.1 * values[:, 0] ** -0.7
    relations = fit_relations(replace(panel, driver_values=values), np.random.default_rng(0))
    design = sm.add_constant(np.column_stack([np.log(values[:, 0, 1]), seasons(panel).T]))
    expected = sm.OLS(np.log(values[:, 1, 1]), design).fit()
    assert relations.slopes[:, 1, 1].mean() == pytest.approx(expected.params[1], abs=0.01)
    assert 0.5 < relations.slopes[:, 1, 1].std() / expected.bse[1] < 2
    halved = altered_drivers(panel, values, Scenario("", changes=(Change(0, "scale", 0.5),)), None, relations)
    np.testing.assert_allclose(np.mean(halved, axis=0)[:, 1] / values[:, 1], 2**0.7, rtol=0.03)


def test_a_barrier_also_stops_a_group_that_passes_through_its_station():
    setup = small_model(stations=3, seed=2)
    stations = pd.DataFrame({"station": ["S1", "S2", "S3"], "downstream_station": ["S2", "S3", ""]})
    assert read_barrier("S3 -> s2 upstream * 0.25", stations) == Barrier("S2", 1.0, 0.25)
    paths, cells = setup.community.paths, setup.cells
    share = setup.passing([Barrier("S2", 0.5, 0.25)], stations)
    at_mouth = (cells.station[paths.pattern.source] == 2) != (cells.station[paths.pattern.target] == 2)
    np.testing.assert_array_equal(share < 1, at_mouth)
    assert set(cells.group[paths.pattern.source[at_mouth]]) == {0, 1}
    assert (set(share[at_mouth & (paths.direction == DOWN)]), set(share[at_mouth & (paths.direction == UP)])) == (
        {0.5},
        {0.25},
    )
    with pytest.raises(InputError, match="no such link"):
        read_barrier("S3", stations)


def test_on_simulated_rivers_intervals_hold_the_true_effect_and_true_drivers_rank_first():
    rivers = {seed: simulated_river(seed, "priors", stations=4, months=120) for seed in range(3)}
    rows = pd.concat(judged(river, study_of(river, None, seed), seed) for seed, river in rivers.items())
    assert rows["held"].mean() >= 0.7
    assert ranked_first(rows, "standing")["first"].mean() >= 0.8
    called = rows[rows["acts"] & (rows["verdict"] != "cannot tell")]
    assert len(called) >= 4
    assert (np.sign(called["change"]) == np.sign(called["true"])).all()
