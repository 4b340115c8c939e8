from dataclasses import replace

import numpy as np
import pytest

from benchmarks.simulated import simulated_river
from riverfit.data_schemas.variables.kinds import assign_kinds
from riverfit.data_schemas.variables.roles import Variable
from riverfit.fitting.plans import Scenario
from riverfit.fitting.resources.allowance import draw_allowance
from riverfit.fitting.resources.cuts import read_cut
from riverfit.fitting.resources.light import without_algae
from riverfit.fitting.resources.pool import gather_pool
from riverfit.fitting.scenarios.loads import as_concentrations
from riverfit.fitting.scenarios.phrases import read_change

DRIVERS = {
    ("discharge", "m3/s", "flow"): 10,
    ("NH4-N", "ug/L", "quality"): 100,
    ("NO3-N", "mg/L", "quality"): 0.3,
    ("TN", "mg/L", "quality"): 1,
    ("SRP", "ug P/L", "quality"): 40,
    ("suspended solids", "mg/L", "quality"): 20,
    ("Secchi depth", "cm", "quality"): 100,
}
NITROGEN, PHOSPHORUS = 1, 2


@pytest.fixture(scope="module")
def panel():
    """The total is 2 ug of chlorophyll for each thousand diatoms, and 0.5 for each thousand cyanobacteria."""
    found = simulated_river(0, "weak", stations=2, drivers=len(DRIVERS), months=36).panel
    cells = np.random.default_rng(0).lognormal(8, 1, (36, 2, 2))
    biomass = np.concatenate([np.einsum("tgs,g->ts", cells, [0.002, 0.0005])[:, None], cells], axis=1)
    groups = [("chlorophyll a", "ug/L"), ("diatoms", "cells/mL"), ("cyanobacteria", "cells/mL")]
    return replace(
        found,
        groups=[Variable(*group, "biomass", "synthetic") for group in groups],
        drivers=[Variable(*driver, "synthetic") for driver in DRIVERS],
        biomass=biomass,
        driver_values=np.ones(found.driver_values.shape) * np.array(list(DRIVERS.values()))[:, None],
    )


def pool_of(panel):
    return gather_pool(panel, panel.biomass, assign_kinds(panel.groups, panel.drivers))


def cut_of(panel, *texts):
    scenario = Scenario("", changes=tuple(read_change(text, panel) for text in texts))
    return read_cut(as_concentrations(scenario, panel, panel.driver_values), panel, panel.driver_values, pool_of(panel))


def test_a_total_and_its_groups_draw_on_the_pool_once(panel):
    pool = pool_of(panel)
    np.testing.assert_allclose(pool.algae, panel.biomass[:, 0])
    np.testing.assert_allclose(pool.shares[1] * pool.algae, 0.002 * panel.biomass[:, 1])


@pytest.mark.parametrize(
    ("texts", "factor"),
    [
        (["NH4-N * 0.2"], 0.8),
        (["NH4-N * 0.5", "NO3-N * 0.5"], 0.5),
        (["TN * 0.5"], 0.5),
        (["TN * 0.9", "NO3-N * 0.6"], 0.7),
        (["TN * 0.5", "NH4-N * 0.5"], 0.5),
        (["TN <= 0.25"], 0.25),
        (["nitrogen load - 30%"], 0.7),
        (["nitrogen load <= 432"], 0.5),  # 1 mg/L in 10 m3/s is 864 kg a day
        (["SRP * 0.5", "discharge * 0.5"], 1.0),
    ],
)
def test_each_form_scales_its_share_of_the_supply_and_a_total_counts_once(panel, texts, factor):
    np.testing.assert_allclose(cut_of(panel, *texts).factor[NITROGEN], factor)


def test_a_cap_holds_the_concentration_and_a_shift_is_taken_from_the_supply(panel):
    capped, shifted = cut_of(panel, "SRP <= 10 at S2 in Jul"), cut_of(panel, "SRP - 60")
    assert np.argwhere(capped.touched).tolist() == [[PHOSPHORUS, step, 1] for step in (6, 18, 30)]
    assert np.nanmax(capped.held) == 10
    assert (shifted.added[PHOSPHORUS] == -60).all()
    assert "whatever would leave that much" in capped.readings[0]


def test_the_algae_are_taken_out_of_solids_and_secchi_depth(panel):
    cleared = without_algae(panel, panel.driver_values, np.full((36, 2), 50.0))
    np.testing.assert_allclose(cleared[0, -2:, 0], [20 - 5, 100 * 1.7 / (1.7 - 0.8)])


def test_attached_algae_alone_are_released_from_no_rival(panel):
    alone = replace(panel.of_groups([0]), groups=[Variable("periphyton", "g/m2", "biomass", "synthetic")])
    allowance = draw_allowance(pool_of(alone), ["algae"], np.random.default_rng(0))
    assert not (pool_of(alone).algae.any() or allowance.release.any() or allowance.shift.any())
