from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

from benchmarks.scenarios import study_of
from benchmarks.simulated import simulated_river
from benchmarks.synthetic import weather
from riverfit.fitting.attribution.shapley import shapley_courses, sources, yearly_cycle
from riverfit.fitting.attribution.table import attribution_table
from riverfit.fitting.mdm.forecast import filtered
from riverfit.fitting.niches.axes import GRID_POINTS, axis
from riverfit.fitting.niches.tables import suitable_range
from riverfit.fitting.results.trends import trend_table, yearly_slope
from riverfit.models.mdm.dynamics import run_each_alone, simulate


@pytest.fixture(scope="module")
def study():
    """Log biomass is that of driver 2, which rises; driver 3 is nearly a copy of it; the others are noise."""
    river, rng = simulated_river(1, "weak", stations=3, groups=1, drivers=6, months=108), np.random.default_rng(0)
    values = np.exp(0.5 * weather(108, 3, rng.uniform(1, 12, 6), rng.uniform(0, 0.8, 6), rng))
    values[:, 1] = np.exp(rng.normal(0, 0.4, (108, 3)) + np.arange(108)[:, None] / 108)
    values[:, 2] = values[:, 1] * rng.lognormal(0, 0.2, (108, 3))
    biomass = values[:, 1:2] * rng.lognormal(0, 0.25, (108, 1, 3))
    return study_of(replace(river, panel=replace(river.panel, biomass=biomass, driver_values=values)), None, 0)


def test_contributions_add_up_and_go_to_the_true_driver_with_its_companion(study):
    table = attribution_table(study.replay.model, study.drivers, study.parameters, np.random.default_rng(0))
    sums = table.groupby(["measure", "station"]).agg(parts=("contribution", "sum"), total=("total", "first"))
    np.testing.assert_allclose(sums["parts"], sums["total"])
    logs = np.log(study.panel.biomass)
    assert sums.loc[("change", ""), "total"] == pytest.approx(100 * np.expm1(logs[72:].mean() - logs[:36].mean()))
    river = table[table["station"] == ""].set_index(["measure", "source"])
    assert river.at[("variation", "driver 2 & driver 3"), "contribution"] == pytest.approx(
        100 - 100 * 0.25**2 / logs.var(), abs=12
    )
    assert river.at[("change", "driver 2 & driver 3"), "contribution"] > 0.7 * sums.loc[("change", ""), "total"]
    assert set(river.index[river["evidence"] == "clear"].get_level_values("source")) == {"driver 2 & driver 3"}
    assert "competition" not in set(table["source"])


def test_the_parts_of_any_order_add_up_to_the_whole_and_agree_with_those_of_all_orders(study):
    model = study.replay.model
    vector, of_terms = model.draws(1)[0], np.minimum(sources(model)[1], 1)
    courses = np.array(
        [
            shapley_courses(model, vector, of_terms, 4, np.array(order), yearly_cycle(model))
            for order in permutations(range(4))
        ]
    )
    system, trace = next(filtered(model.problem, vector[None]))

    def run(forcing, others):
        return run_each_alone(
            system.cells, system.parameters, system.share, system.start_mean, forcing, others, others, 1.0
        )

    usual = np.tile(trace.biomass.mean(axis=0), (108, 1))
    whole = run(system.forcing, trace.biomass) + system.immediate - run(0 * system.forcing, usual)
    np.testing.assert_allclose(courses.sum(axis=1), np.broadcast_to(whole, (24, 108, 3)), atol=1e-10)
    assert courses.std(axis=0).mean() < 0.02 * whole.std()


def test_what_a_driver_does_alike_in_every_year_counts_as_season(study):
    model, (found, of_terms) = study.replay.model, sources(study.replay.model)
    cycle, order = yearly_cycle(model), np.arange(len(found))
    apart, together = (
        shapley_courses(model, model.draws(1)[0], of_terms, len(found), order, own) for own in (cycle, cycle[:, :0])
    )
    drivers = slice(len(found) - 3)
    assert np.abs(cycle.T @ apart[drivers]).max() < 0.1 * np.abs(cycle.T @ together[drivers]).max()
    np.testing.assert_allclose(apart.sum(axis=0), together.sum(axis=0), atol=1e-10)


def test_cells_run_alone_among_their_simulated_neighbours_repeat_the_simulation(study):
    system = next(filtered(study.replay.model.problem, study.replay.draws))[0]
    start = np.exp(system.start_mean) * [1, 3, 0.2]
    course = simulate(system.cells, system.parameters, start, system.forcing, 1.0)
    others = np.vstack([start, course[:-1]])
    alone = run_each_alone(
        system.cells, system.parameters, system.share, np.log(start), system.forcing, others, others, 1.0
    )
    np.testing.assert_allclose(alone, np.log(course))


def test_the_trend_is_that_of_the_samples(study):
    river = trend_table(study.replay.model.setup).iloc[0]
    yearly = np.log(study.panel.biomass).reshape(9, -1).mean(axis=1)
    assert river["trend"] == pytest.approx(
        100 * np.expm1(sm.OLS(yearly, sm.add_constant(np.arange(9))).fit().params[1])
    )
    assert (river["direction"], river["recent_period"]) == ("rising", "2006-01-01 to 2008-12-01")
    assert river["typical"] == pytest.approx(np.median(study.panel.biomass[72:]))


@pytest.mark.parametrize("memory", [0.0, 0.6])
def test_runs_of_like_years_are_seldom_called_a_trend(memory):
    series = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(1000, 35)))[:, 20:]
    ends = pd.DataFrame([yearly_slope(np.arange(15), own) for own in series])
    assert 0.01 < ((ends[0] > 0) | (ends[2] < 0)).mean() < 0.15


def test_the_suitable_range_is_where_the_curve_keeps_three_quarters_of_its_peak():
    scale, x = axis(np.linspace(0, 10, 11), by_rank=False), np.linspace(0, 10, GRID_POINTS)
    half = np.sqrt(-8 * np.log(0.75))
    np.testing.assert_allclose(suitable_range(np.exp(-((x - 4) ** 2) / 8), scale), [4 - half, 4 + half], atol=0.01)
    np.testing.assert_allclose(suitable_range(10 + x, scale), [5, np.nan])
