"""What the answer to a scenario rests on for each group: the records, physiology, both, or nothing sound."""

import numpy as np
import pandas as pd

from riverfit.data_schemas.variables.kinds import UNKNOWN
from riverfit.fitting.mdm.levers.levers import Levers
from riverfit.fitting.mdm.likelihood.density import summed_terms
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.protocol import BOTH, PHYSIOLOGY, RECORDS, Grounds, Intervention, Tables
from riverfit.fitting.resources.calibration import CONFIRMED, CONTRARY, SUNLIGHT
from riverfit.fitting.resources.physiology import Physiology
from riverfit.fitting.results.parameters import GRADES, rate_evidence, strongest
from riverfit.models.compiled import Floats

AGAINST_TOXICOLOGY = "the records go against the harm that it is known to do"
_INFLUENCE_DRAWS = 50


def scenario_grounds(levers: Levers, intervention: Intervention, first: int, tables: Tables) -> dict[str, Grounds]:
    """The evidence of the records is the best grade that holds for the drivers behind most of the effect."""
    model, scenario, found = levers.model, intervention.scenario, {}
    named = np.isin(np.arange(len(model.panel.drivers)), [change.driver for change in scenario.driver_changes])
    replaced = np.zeros(len(named), bool) if scenario.series is None else np.isfinite(scenario.series).any(axis=(0, 2))
    asked = np.flatnonzero((named | replaced) & intervention.changed)
    movement = rate_evidence(tables["parameters"], "dispersal")
    for number, (group, influence) in enumerate(
        zip(model.groups, _influence(levers, intervention, first), strict=True)
    ):
        ways = levers.routes[number]
        rows = tables["drivers"].query("group == @group").set_index("driver").loc[[d.name for d in model.panel.drivers]]
        # By-products in a file of replaced series are only passed over, where the fit can do that.
        refused = [n for n in asked if ways[n].refusal]
        passed_over = levers.effects and len(refused) < len(asked) and not named[refused].any()
        if refused and not passed_over:
            doubt = " ".join(dict.fromkeys(ways[n].refusal for n in refused))
            found[group] = Grounds("none", "", doubt=doubt, figures=all(ways[n].term for n in refused))
            continue
        grades = [movement.get(group, "none")] * intervention.barred + _majority(rows["evidence"], influence)
        recorded = [int(n) for n in np.flatnonzero(intervention.changed) if ways[n].term or not levers.effects]
        association = any(ways[n].kind == UNKNOWN for n in asked)
        doubts = [
            f'For "{rows.index[n]}", {AGAINST_TOXICOLOGY}.' for n in asked if rows["note"].iloc[n] == AGAINST_TOXICOLOGY
        ]
        found[group] = Grounds(strongest(grades), RECORDS, tuple(recorded), association=association)
        if (resources := {ways[n].resource for n in asked} - {""}) and levers.physiology:
            shown = tuple(n for n in recorded if rows["evidence"].iloc[n] != "none" or not ways[n].resource)
            found[group] = _with_physiology(found[group], shown, levers.physiology, number, resources)
        elif doubts and strongest(grades) == "none":
            found[group] = Grounds("none", RECORDS, doubt=" ".join(doubts))
        if levers.effects and levers.effects.problems and recorded:
            found[group] = Grounds("none", RECORDS, doubt="The fit of the drivers' effects did not settle.")
    return found


def _with_physiology(
    records: Grounds, on_record: tuple[int, ...], physiology: Physiology, group: int, resources: set[str]
) -> Grounds:
    """Animals other than grazers gain and lose by algae in too many ways for physiology alone to give a direction."""
    findings = {name: physiology.findings[name] for name in sorted(resources)}
    food = physiology.food_findings[group]
    doubts = [
        f"The records and physiology disagree: algae here answer to {name if name != SUNLIGHT else 'clearer water'} "
        "far less than they should, or the other way."
        for name, finding in findings.items()
        if finding == CONTRARY
    ] + ["The records and physiology disagree: this group has not followed its food."] * (food == CONTRARY)
    confirmed = CONFIRMED in findings.values() and food in ("", CONFIRMED)
    alone = "none" if physiology.guilds[group] == "animal" and food != CONFIRMED else "weak"
    evidence = "none" if doubts else strongest(["clear" if confirmed else alone, records.evidence])
    basis = BOTH if confirmed or records.evidence != "none" else PHYSIOLOGY
    return Grounds(evidence, basis, on_record, " ".join(doubts), association=records.association)


def _majority(grades: pd.Series, influence: Floats) -> list[str]:
    if not influence.any():
        return []
    by_grade = np.bincount(grades.map(GRADES.index), influence)
    return [GRADES[np.argmax(by_grade.cumsum() > influence.sum() / 2)]]


def _influence(levers: Levers, intervention: Intervention, first: int) -> Floats:
    """(groups, drivers): how far each changed driver moves the group's terms, at their mean coefficients."""
    model: Setup = levers.model
    drivers = np.mean(intervention.drivers, axis=0)
    moved = model.with_drivers(
        model.panel, levers.effects.seen(levers.forecaster, drivers) if levers.effects else drivers
    )
    terms = model.problem.terms._replace(series=moved.terms.series - model.problem.terms.series)
    coefficient = np.mean([model.term_coefficients(draw) for draw in model.draws(_INFLUENCE_DRAWS)], axis=0)
    influence = np.zeros((len(model.groups), len(model.panel.drivers)))
    for driver in np.flatnonzero(intervention.changed):
        effect = np.add(*summed_terms(terms, coefficient * (model.term_driver == driver), len(model.cells)))
        influence[:, driver] = np.bincount(model.cells.group, np.abs(effect[first:]).sum(axis=0))
    return influence
