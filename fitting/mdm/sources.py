"""What the MDM's course is put down to: the sources of its Shapley attribution, and the article's pressure shares.

For the attribution each cell is run alone, with every source either at its mean or on its actual course. That of
competitors and neighbours is what the filter saw, so a source is credited with what reaches the station directly.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.linalg import orth

from riverfit.fitting.collinearity import driver_sets
from riverfit.fitting.mdm.forecast import filtered, filtered_once
from riverfit.fitting.mdm.likelihood.density import summed_terms
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.mdm.terms import CYCLES
from riverfit.fitting.protocol import Source, Tables
from riverfit.fitting.results.contributions import FRACTIONS
from riverfit.fitting.results.parameters import UPPER_LIMIT, rate_evidence, strongest
from riverfit.fitting.seasons import seasons
from riverfit.models.compiled import Flags, Floats
from riverfit.models.core.transport import STAY
from riverfit.models.mdm.dynamics import run_uncoupled
from riverfit.models.mdm.layout import DRIFT, MEAN


def sources(setup: Setup, tables: Tables) -> list[Source]:
    """The sets of collinear drivers; then the season, competition and dispersal."""
    sets, drivers, players = driver_sets(setup.panel), tables["drivers"], []
    for number in np.unique(sets):
        members = [setup.panel.drivers[driver] for driver in np.flatnonzero(sets == number)]
        flows, others = ([driver.name for driver in members if driver.role == role] for role in ("flow", "quality"))
        category = " and ".join(["flow"] * bool(flows) + ["water quality"] * bool(others))
        name = " & ".join((["flow regime"] if len(flows) > 2 else flows) + others)
        grades = drivers[drivers["driver"].isin(flows + others)].groupby("group")["evidence"].agg(strongest)
        players.append(Source(name, category, grades.to_dict()))
    players.append(Source("season", "season", {}, any(shape.block == "season" for shape in setup.shapes)))
    linked = {"competition": len(setup.community.alpha), "dispersal": (setup.community.paths.direction != STAY).any()}
    for name, modelled in linked.items():
        grades = dict.fromkeys(setup.groups, "none") | rate_evidence(tables["parameters"], name)
        players.append(Source(name, name, grades, bool(modelled)))
    return players


def counterfactuals(setup: Setup) -> Callable[[Floats, np.random.Generator], Callable[[Flags], Floats]]:
    """The season takes what the drivers do alike in every year, which no record tells from it."""
    problem, sets, waves = setup.problem, driver_sets(setup.panel), seasons(setup.panel, CYCLES).T
    count, cycle = len(np.unique(sets)), orth(waves - waves.mean(axis=0)) if waves.size else waves
    term_source = np.append(sets, count)[setup.term_driver]  # the season's driver is -1

    def of_draw(draw: Floats, _: np.random.Generator) -> Callable[[Flags], Floats]:
        (system, trace), coefficient = filtered_once(problem, draw), setup.term_coefficients(draw)
        source_terms = (coefficient * (term_source == source) for source in range(count + 1))
        effects = np.array([summed_terms(problem.terms, each, len(setup.cells)) for each in source_terms])
        yearly = cycle @ (cycle.T @ effects[:-1])
        effects[:-1] -= yearly
        effects[-1] += yearly.sum(axis=0)
        usual, noise = np.tile(trace.biomass.mean(axis=0), (len(trace.biomass), 1)), system.noise
        scatter = np.sqrt(noise.local**2 + noise.shared**2 + noise.observation**2)
        response = setup.family.expected_response(setup.samples, scatter)

        def course(on: Flags) -> Floats:
            forcing, immediate = np.tensordot(on[:-2].astype(float), effects, 1)
            competitors, neighbours = (trace.biomass if actual else usual for actual in on[-2:])
            return response(run_uncoupled(system, forcing, competitors, neighbours) + immediate)

        return course

    return of_draw


PRESSURES = {
    "own crowding": "biological interaction",
    "competition": "biological interaction",
    "flow": "flow",
    "water quality": "water quality",
}


def pressures(setup: Setup, draws: Floats) -> Floats:
    """(draws, `PRESSURES`, cells): each term's mean over the steps in which the cell was measured.

    Own crowding is biomass over the calibrated capacity with its drift. Stress counts from the niche's optimum.
    """
    problem, competitors, stress_cell = setup.problem, setup.community.competitors, setup.stress_terms[1]
    measured = np.isfinite(setup.samples.value)
    over_time, cells = measured / measured.sum(axis=0), measured.shape[1]
    stress = (setup.stress_series(setup.drivers) * over_time.T[stress_cell]).sum(axis=1)
    roles = np.array([setup.panel.drivers[driver].role for driver in setup.term_driver[: len(stress)]])
    result = np.empty((len(draws), len(PRESSURES), cells))
    for terms, draw, (system, trace) in zip(result, draws, filtered(problem, draws), strict=True):
        weight = setup.term_coefficients(draw)[: len(stress)]
        logs, drift = trace.filtered[1:, :, MEAN], trace.filtered[1:, :, DRIFT]
        capacity = system.start_mean if problem.anchored else system.parameters.log_capacity
        competitor_biomass = (np.exp(logs)[:, competitors.source] * over_time[:, competitors.target]).sum(axis=0)
        terms[0] = (np.exp(logs - capacity - drift) * over_time).sum(axis=0)
        terms[1] = np.bincount(competitors.target, system.parameters.interaction * competitor_biomass, cells)
        terms[2:] = [np.bincount(stress_cell, weight * stress * (roles == role), cells) for role in ("flow", "quality")]
    return result


def pressure_table(setup: Setup, tables: Tables) -> pd.DataFrame:
    """The common table of contributions at the stations, with the MDM's own columns before the common ones."""
    common = tables["contributions"].query("station != ''").reset_index(drop=True)
    bases = _bases(setup, tables["drivers"], tables["parameters"])
    basis = [bases.get(pair, "assumed") for pair in zip(common["group"], common["source"], strict=True)]
    table = common[["group", "station"]].assign(measure="pressure share", source=common["source"])
    table["category"], table[["share", "q05", "q95"]] = common["source"].map(PRESSURES), common[FRACTIONS]
    table["basis"] = np.where(table["q95"] > 0, basis, "none found")
    return table.join(common[["fit_status", *FRACTIONS]])


def _bases(setup: Setup, drivers: pd.DataFrame, parameters: pd.DataFrame) -> dict[tuple[str, str], str]:
    """By group and source, the shares that rest on the data. Weights are positive, so a prior alone yields a share."""
    panel = setup.panel
    source = {driver.name: "flow" if driver.role == "flow" else "water quality" for driver in panel.drivers}
    bases = {(group.name, "own crowding"): "data" for group in panel.groups}
    bases |= {(row.group, source[row.driver]): "data" for row in drivers.itertuples() if row.evidence != "none"}
    for row in parameters.itertuples():
        if row.parameter == "competition" and row.informed != "no":
            bases[row.group, "competition"] = UPPER_LIMIT if row.informed == UPPER_LIMIT else "data"
    return bases
