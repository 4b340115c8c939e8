from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
import statsmodels.api as sm

from benchmarks.scenarios import study_of
from benchmarks.simulated import simulated_river
from benchmarks.synthetic import weather
from riverfit.fitting.attribution.shapley import marginal_contributions
from riverfit.fitting.attribution.table import attribution_table
from riverfit.fitting.mdm.forecast import filtered
from riverfit.fitting.niches.axes import GRID_POINTS, axis
from riverfit.fitting.niches.tables import suitable_range
from riverfit.fitting.results.trends import trend_table
from riverfit.fitting.seasons import seasons
from riverfit.models.mdm.dynamics import run_uncoupled, simulate


@pytest.fixture(scope="module")
def study():
    """Log biomass is that of driver 2, which rises; driver 3 is nearly a copy of it; the others are noise."""
    river, rng = simulated_river(1, "weak", stations=3, groups=1, drivers=6, months=108), np.random.default_rng(0)
    values = np.exp(0.5 * weather(108, 3, rng.uniform(1, 12, 6), rng.uniform(0, 0.8, 6), rng))
    values[:, 1] = np.exp(rng.normal(0, 0.4, (108, 3)) + np.arange(108)[:, None] / 108)
    values[:, 2] = values[:, 1] * rng.lognormal(0, 0.2, (108, 3))
    biomass = values[:, 1:2] * rng.lognormal(0, 0.25, (108, 1, 3))
    return study_of(replace(river, panel=replace(river.panel, biomass=biomass, driver_values=values)), None, 0)


def test_contributions_go_to_the_true_driver_with_the_one_that_is_collinear_with_it(study):
    table = attribution_table(study.model, study.tables, np.random.default_rng(0))
    logs = np.log(study.panel.biomass)
    river, total = table[table["station"] == ""].set_index(["measure", "source"]), logs[72:].mean() - logs[:36].mean()
    assert river.at[("change", "unexplained"), "total"] == pytest.approx(100 * np.expm1(total))
    noise = logs - np.log(study.panel.driver_values[:, 1:2])
    unexplained = river.at[("variation", "unexplained"), "contribution"]
    assert unexplained == pytest.approx(100 * noise.var(axis=0).sum() / logs.var(axis=0).sum(), abs=5)
    assert river.at[("variation", "driver 2 & driver 3"), "contribution"] == pytest.approx(
        100 - 100 * 0.25**2 / logs.var(), abs=12
    )
    assert river.at[("change", "driver 2 & driver 3"), "contribution"] > 0.7 * 100 * np.expm1(total)
    assert set(river.index[river["evidence"] == "clear"].get_level_values("source")) == {"driver 2 & driver 3"}
    assert "competition" not in set(table["source"])


def test_over_all_orders_the_contributions_are_the_shapley_values_of_the_glove_game():
    """One left glove and two right ones: the left is worth 2/3 of a pair."""
    orders = [np.array(order) for order in permutations(range(3))]
    added = [marginal_contributions(lambda on: np.array(1.0 * (on[0] and on[1:].any())), order) for order in orders]
    np.testing.assert_allclose(np.mean(added, axis=0), [2 / 3, 1 / 6, 1 / 6])


def test_with_every_source_on_the_course_is_the_models_and_with_none_it_is_level(study):
    model, draw = study.model, study.model.levers.model.draws(1)[0]
    course, count = model.counterfactuals()(draw, None), len(model.sources(study.tables))
    system, trace = next(filtered(model.levers.model.problem, draw[None]))
    whole = run_uncoupled(system, system.forcing, trace.biomass, trace.biomass) + system.immediate
    np.testing.assert_allclose(course(np.ones(count, bool)), whole, atol=1e-10)
    assert np.ptp(course(np.zeros(count, bool))[20:], axis=0).max() < 1e-3


def test_what_a_driver_does_alike_in_every_year_counts_as_season(study):
    model, cycle = study.model, seasons(study.panel, 1) / 54
    course, count = model.counterfactuals()(model.levers.model.draws(1)[0], None), len(model.sources(study.tables))
    drivers, season = (np.abs(cycle @ course(np.arange(count) < last)).max() for last in (count - 3, count - 2))
    assert drivers < 0.1 * season


def test_cells_run_alone_among_their_simulated_neighbours_repeat_the_simulation(study):
    system = next(filtered(study.model.problem, study.model.draws(1)))[0]
    start = np.exp(system.start_mean) * [1, 3, 0.2]
    course = simulate(system.cells, system.parameters, start, system.forcing, 1.0)
    others = np.vstack([start, course[:-1]])
    alone = run_uncoupled(system._replace(start_mean=np.log(start)), system.forcing, others, others)
    np.testing.assert_allclose(alone, np.log(course))


def test_the_trend_is_that_of_the_samples(study):
    river = trend_table(study.model).iloc[0]
    yearly = np.log(study.panel.biomass).reshape(9, -1).mean(axis=1)
    assert river["trend"] == pytest.approx(
        100 * np.expm1(sm.OLS(yearly, sm.add_constant(np.arange(9))).fit().params[1])
    )
    assert (river["direction"], river["recent_period"]) == ("rising", "2006-01-01 to 2008-12-01")
    assert river["typical"] == pytest.approx(np.median(study.panel.biomass[72:]))


def test_the_suitable_range_is_where_the_curve_keeps_three_quarters_of_its_peak():
    scale, x = axis(np.linspace(0, 10, 11), by_rank=False), np.linspace(0, 10, GRID_POINTS)
    half = np.sqrt(-8 * np.log(0.75))
    np.testing.assert_allclose(suitable_range(np.exp(-((x - 4) ** 2) / 8), scale), [4 - half, 4 + half], atol=0.01)
    np.testing.assert_allclose(suitable_range(10 + x, scale), [5, np.nan])
