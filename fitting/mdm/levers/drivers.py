"""How strongly each driver goes with each group, once the season and the other drivers are allowed for."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.sufficiency import FEWEST_PAIRS
from riverfit.data_schemas.variables.kinds import (
    ALGAE,
    BY_PRODUCT,
    RESOURCE,
    facts_of,
    is_biologically_affected,
)
from riverfit.fitting.collinearity import collinear_pairs
from riverfit.fitting.mdm.levers.grounds import DISAGREEMENT
from riverfit.fitting.mdm.levers.levers import Levers
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.mdm.terms import SEASON
from riverfit.fitting.niches.estimate import Niches
from riverfit.fitting.niches.forms import NO_RESPONSE
from riverfit.fitting.niches.response import NO_VARIATION, TOO_FEW, Response
from riverfit.fitting.resources import history
from riverfit.fitting.resources.calibration import CONFIRMED, CONTRARY, DRAWS, SILENT
from riverfit.fitting.resources.physiology import Physiology
from riverfit.fitting.seasons import seasons
from riverfit.fitting.validation.scores import pearson
from riverfit.models.compiled import Floats

COLUMNS = ["group", "driver", "effect", "q05", "q95", "evidence", "favoured", "moves_with", "reversed_at", "note"]
COLUMNS += ["altered_by_life", "kind"]
_NEGLIGIBLE = 0.1
"""A swing, in standard deviations of the group's log biomass."""
_CLEAR, _WEAK, _WEAK_WITHOUT_NICHE = 0.99, 0.975, 0.99
_CONTRARY = 0.35


def sound_niches(levers: Levers, niches: Niches) -> Niches:
    """Without the curves that cannot be niches: those of what life itself changes, and those that favour a poison."""
    responses = dict(niches.responses)
    for (group, driver), found in niches.responses.items():
        route, note = levers.routes[group][driver], ""
        if route.kind == BY_PRODUCT:
            note = "a by-product of life, and no cause of it"
        elif not route.term or route.shades:
            note = "algae change it, so a curve of it alone would mislead"
        elif route.term != "free" and found.favoured not in ("", _good_end(levers, group, driver)):
            note = "its curve goes against what is known of it"
        if note and found.note not in (TOO_FEW, NO_VARIATION):
            flat = np.ones(found.curves.shape), np.full(len(found.optima), np.nan)
            responses[group, driver] = Response(NO_RESPONSE, "none", found.pairs, *flat, note=note)
    return replace(niches, responses=responses)


def driver_table(levers: Levers, niches: Niches) -> pd.DataFrame:
    """`effect` is the percentage of biomass lost from a station's good to its bad conditions, were they to last.

    Those are the tenths of the steps with the least and the most stress or, without a niche, the driver's two ends.
    """
    setup, panel, physiology = levers.model, levers.model.panel, levers.physiology
    swings, contrary = _swings(levers, niches), _contrary_stations(levers.forecaster)
    against = _contrary_stations(setup) if levers.effects else {}
    names = np.array([driver.name for driver in panel.drivers], dtype=object)
    together, rows, of_resources = collinear_pairs(panel), [], history.swings(physiology, panel) if physiology else {}
    sound = not (setup.posterior.diagnostics["problems"] or levers.forecaster.posterior.diagnostics["problems"])
    for (group, driver), response in niches.responses.items():
        route, swing = levers.routes[group][driver], swings[:, group, driver]
        row: dict[str, object] = {"group": panel.groups[group].name, "driver": names[driver], "note": response.note}
        row |= {"evidence": "none", "favoured": response.favoured, "kind": route.kind}
        row["moves_with"] = "; ".join(names[together[driver] & levers.usable[group]]) if route.term else ""
        row["altered_by_life"] = "yes" * is_biologically_affected(panel.drivers[driver])
        row["reversed_at"] = "; ".join(contrary.get((group, driver), [])) * (response.form != NO_RESPONSE)
        disagrees = (
            2 * len(against.get((group, driver if route.counted_with is None else route.counted_with), []))
            > setup.cells.present[group].sum()
        )
        if route.counted_with is not None:
            row["note"] = DISAGREEMENT if disagrees else f'counted with "{names[route.counted_with]}"'
        elif not route.term:
            if physiology and route.resource:
                row |= _resource_row(levers, physiology, group, driver, of_resources[route.resource][:, group])
        elif not setup.extended:
            if response.form != NO_RESPONSE:
                row["effect"] = 100 * swing[0]
                row["note"] = "the published structure assumes this effect and does not weigh it"
        elif response.note not in (TOO_FEW, NO_VARIATION):
            if route.term != "free":
                row["favoured"] = _good_end(levers, group, driver)
            elif response.form == NO_RESPONSE:
                row["favoured"], swing = ("high", swing) if np.median(swing) > 0 else ("low", -swing)
            row["q05"], row["effect"], row["q95"] = 100 * np.quantile(-np.expm1(-swing), [0.05, 0.5, 0.95])
            row["evidence"], note = _evidence(
                response, float(np.mean(swing > _NEGLIGIBLE * setup.spread[group])), sound
            )
            row["note"] = DISAGREEMENT if disagrees and row["evidence"] == "none" and not route.resource else note
        rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS)


def _good_end(levers: Levers, group: int, driver: int) -> str:
    """Of a driver whose sign is known."""
    route, harm = levers.routes[group][driver], facts_of(levers.model.panel.drivers[driver]).get("harm", 1)
    return "high" if route.kind == RESOURCE or harm < 0 else "low"


def _resource_row(levers: Levers, physiology: Physiology, group: int, driver: int, swing: Floats) -> dict[str, object]:
    """One form stands for each resource. Its evidence is that of the records, and physiology alone gives none."""
    name, panel = levers.routes[group][driver].resource, levers.model.panel
    if (lead := physiology.pool.lead_driver(name)) != driver:
        return {"note": f'counted with "{panel.drivers[lead].name}"'}
    if physiology.guilds[group] not in ALGAE:
        return {"note": "it acts through their food"}
    if name == "silicon" and physiology.guilds[group] not in ("algae", "diatoms"):
        return {"note": "only diatoms need it"}
    low, middle, high = 100 * np.quantile(-np.expm1(-swing), [0.05, 0.5, 0.95])
    finding, sure = physiology.findings[name], np.mean(swing > _NEGLIGIBLE * levers.model.spread[group])
    whole = physiology.pool.shares[group].mean() > 0.5
    evidence = "none" if finding != CONFIRMED or sure < 0.9 else "clear" if whole and sure >= _CLEAR else "weak"
    notes = {
        SILENT: "from physiology; the records neither confirm nor deny it",
        CONTRARY: "the records and physiology disagree",
    }
    row = {"effect": middle, "q05": low, "q95": high, "favoured": _good_end(levers, group, driver)}
    return row | {"evidence": evidence, "note": notes.get(finding, f"from the supply of {name}")}


def _swings(levers: Levers, niches: Niches) -> Floats:
    """(draws, groups, drivers): log biomass under good less that under bad conditions, averaged over stations."""
    setup = levers.model
    terms, cells, values, drivers = setup.problem.terms, setup.cells, setup.drivers, setup.term_driver
    goodness, responding = values[:, :, cells.station].T.copy(), niches.responding()  # (cells, drivers, steps)
    for model in (levers.forecaster, setup):
        for stress in model.stresses:
            if stress.steepness or (stress.group, stress.driver) in responding:
                own, axis = cells.group == stress.group, model.axes[stress.driver]
                goodness[own, stress.driver] = -stress.of(model.drivers[:, stress.driver, cells.station[own]].T, axis)
    order, tenth = goodness.argsort(axis=-1, kind="stable"), max(len(values) // 10, 1)
    driven = np.flatnonzero(drivers != SEASON)
    cell, driver, row = terms.cell[driven], drivers[driven], terms.row[driven, None]
    bad, good = (
        terms.series[row, steps[cell, driver]].mean(axis=1) for steps in (order[..., :tenth], order[..., -tenth:])
    )
    share, draws = (good - bad) / np.bincount(cells.group)[cells.group[cell]], setup.draws(DRAWS)
    swings = np.zeros((len(draws), len(setup.panel.groups), len(setup.panel.drivers)))
    for swing, vector in zip(swings, draws, strict=True):
        np.add.at(swing, (cells.group[cell], driver), setup.term_coefficients(vector)[driven] * share)
    return swings


def _evidence(response: Response, sure: float, sound: bool) -> tuple[str, str]:
    """A niche that was chosen on these data will also weigh well on them, so `clear` needs both tests."""
    if sure < (_WEAK_WITHOUT_NICHE if response.form == NO_RESPONSE else _WEAK):
        return "none", "not shown once the season and the other drivers are allowed for"
    if not sound:
        return "weak", "the fit did not converge"
    if response.form == NO_RESPONSE:
        return "weak", "it shows only when the other drivers are allowed for"
    if response.evidence != "clear":
        return "weak", "it may only reflect the season, a shared trend or a few periods"
    return ("clear", "") if sure >= _CLEAR else ("weak", "the effect may be negligible")


def _contrary_stations(setup: Setup) -> dict[tuple[int, int], list[str]]:
    """For each response, the stations where biomass plainly rises with the stress, the season allowed for."""
    panel, logs = setup.panel, setup.family.response(setup.samples)
    cycle = np.vstack([np.ones(len(panel.dates)), seasons(panel)]).T
    contrary: dict[tuple[int, int], list[str]] = {}
    for number, cell, series in zip(*setup.stress_terms, setup.stress_series(setup.drivers), strict=True):
        stress, station = setup.stresses[number], setup.cells.station[cell]
        rows = np.isfinite(logs[:, cell] + panel.driver_values[:, stress.driver, station])
        if rows.sum() >= FEWEST_PAIRS and np.ptp(series[rows]) > 0:
            both = np.column_stack([logs[rows, cell], series[rows]])
            residuals = both - cycle[rows] @ np.linalg.lstsq(cycle[rows], both)[0]
            if pearson(*residuals.T) > max(_CONTRARY, 3 / np.sqrt(rows.sum())):
                contrary.setdefault((stress.group, stress.driver), []).append(panel.stations[station])
    return contrary
