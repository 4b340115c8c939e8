"""What the MDM's course is put down to: the sources of its Shapley attribution.

Each cell is run alone, with every source either at its mean or on its actual course. That of
competitors and neighbours is what the filter saw, so a source is credited with what reaches the station directly.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import orth

from riverfit.data_schemas.variables.kinds import ALGAE, CONSUMERS
from riverfit.data_schemas.variables.roles import Variable
from riverfit.fitting.collinearity import driver_sets
from riverfit.fitting.mdm.forecast import filtered_once
from riverfit.fitting.mdm.levers.levers import Levers
from riverfit.fitting.mdm.likelihood.density import summed_terms
from riverfit.fitting.mdm.terms import CYCLES
from riverfit.fitting.protocol import Source, Tables
from riverfit.fitting.resources.calibration import CONFIRMED, CONTRARY
from riverfit.fitting.resources.history import FOOD, contributions
from riverfit.fitting.results.parameters import rate_evidence, strongest
from riverfit.fitting.seasons import seasons
from riverfit.models.compiled import Flags, Floats, Integers
from riverfit.models.core.transport import STAY
from riverfit.models.mdm.dynamics import run_uncoupled


def sources(levers: Levers, tables: Tables) -> list[Source]:
    """The sets of collinear drivers; the resources; then the season, competition and dispersal."""
    setup, sets, players = levers.model, _sets(levers), []
    drivers, groups, physiology = setup.panel.drivers, setup.groups, levers.physiology
    grades = tables["drivers"].set_index(["group", "driver"])["evidence"]
    for number in np.unique(sets):
        members = [[drivers[n] for n in np.flatnonzero((sets == number) & usable)] for usable in levers.usable]
        labels = {group: _label(own) for group, own in zip(groups, members, strict=True) if own}
        evidence = {
            group: strongest(grades[group, each.name] for each in own)
            for group, own in zip(groups, members, strict=True)
        }
        players.append(Source("", "", evidence, labels=labels))
    if physiology:
        algae, consumers = (
            [n for n, guild in enumerate(physiology.guilds) if guild in own] for own in (ALGAE, CONSUMERS)
        )
        for name in _resources(levers):
            if name == FOOD:
                label = FOOD, FOOD
                evidence = {
                    groups[n]: "weak" if physiology.food_findings[n] == CONFIRMED else "none" for n in consumers
                }
            else:
                label, lead = (f"{name} supply", "water quality"), drivers[physiology.pool.lead_driver(name)].name
                evidence = {groups[n]: grades[groups[n], lead] for n in algae}
            players.append(Source(*label, evidence, labels=dict.fromkeys(evidence, label)))
    players.append(Source("season", "season", {}, any(shape.block == "season" for shape in setup.shapes)))
    linked = {"competition": len(setup.community.alpha), "dispersal": (setup.community.paths.direction != STAY).any()}
    for name, modelled in linked.items():
        rated = dict.fromkeys(groups, "none") | rate_evidence(tables["parameters"], name)
        players.append(Source(name, name, rated, bool(modelled)))
    return players


def counterfactuals(levers: Levers) -> Callable[[Floats, np.random.Generator], Callable[[Flags], Floats]]:
    """The season takes what the drivers do alike in every year, which no record tells from it."""
    setup, sets = levers.model, _sets(levers)
    problem, waves, numbers = setup.problem, seasons(setup.panel, CYCLES).T, np.unique(sets)
    count, cycle = len(numbers), orth(waves - waves.mean(axis=0)) if waves.size else waves
    term_source = np.append(np.searchsorted(numbers, sets), count)[setup.term_driver]  # the season's driver is -1
    usable = np.column_stack([levers.usable, np.ones(len(levers.usable), bool)])
    counted = usable[setup.cells.group[problem.terms.cell], setup.term_driver]
    given = contributions(levers.physiology, setup.panel) if levers.physiology else {}
    resources = [setup.cells.select(given[name]) for name in _resources(levers)]

    def of_draw(draw: Floats, rng: np.random.Generator) -> Callable[[Flags], Floats]:
        (system, trace), coefficient = filtered_once(problem, draw), setup.term_coefficients(draw) * counted
        source_terms = (coefficient * (term_source == source) for source in range(count + 1))
        effects = np.array([summed_terms(problem.terms, each, len(setup.cells)) for each in source_terms])
        yearly = cycle @ (cycle.T @ effects[:-1])
        effects[:-1] -= yearly
        effects[-1] += yearly.sum(axis=0)
        if resources:
            chosen = rng.integers(len(resources[0]))
            effects = np.insert(effects, count, [[0 * each[chosen], each[chosen]] for each in resources], axis=0)
        usual, noise = np.tile(trace.biomass.mean(axis=0), (len(trace.biomass), 1)), system.noise
        scatter = np.sqrt(noise.local**2 + noise.shared**2 + noise.observation**2)
        response = setup.family.expected_response(setup.samples, scatter)

        def course(on: Flags) -> Floats:
            forcing, immediate = np.tensordot(on[:-2].astype(float), effects, 1)
            competitors, neighbours = (trace.biomass if actual else usual for actual in on[-2:])
            return response(run_uncoupled(system, forcing, competitors, neighbours) + immediate)

        return course

    return of_draw


def _sets(levers: Levers) -> Integers:
    """Drivers that act on no group link no others, and join the first set, where they are never named."""
    acting = levers.usable.sum(axis=0) > 0
    sets = driver_sets(levers.model.panel, acting)
    return np.where(acting, sets, sets[np.argmax(acting)]) if len(sets) else sets


def _resources(levers: Levers) -> list[str]:
    """Those whose response the records contradict are left to the unexplained."""
    if not (physiology := levers.physiology):
        return []
    names = [name for name, finding in physiology.findings.items() if finding != CONTRARY]
    return names + [FOOD] * bool(physiology.food.any())


def _label(members: list[Variable]) -> tuple[str, str]:
    flows, others = ([driver.name for driver in members if driver.role == role] for role in ("flow", "quality"))
    category = " and ".join(["flow"] * bool(flows) + ["water quality"] * bool(others))
    return " & ".join((["flow regime"] if len(flows) > 2 else flows) + others), category
