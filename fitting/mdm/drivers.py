"""How strongly each driver goes with each group, once the season and the other drivers are allowed for."""

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.sufficiency import FEWEST_PAIRS
from riverfit.data_schemas.variables.roles import is_biologically_affected
from riverfit.fitting.collinearity import collinear_pairs
from riverfit.fitting.mdm.likelihood.density import summed_terms
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.mdm.terms import SEASON
from riverfit.fitting.niches.estimate import Niches
from riverfit.fitting.niches.forms import NO_RESPONSE
from riverfit.fitting.niches.response import NO_VARIATION, TOO_FEW, Response
from riverfit.fitting.protocol import Intervention, Tables
from riverfit.fitting.results.parameters import GRADES, rate_evidence
from riverfit.fitting.seasons import seasons
from riverfit.fitting.validation.scores import pearson
from riverfit.models.compiled import Floats

COLUMNS = ["group", "driver", "effect", "q05", "q95", "evidence", "favoured", "moves_with", "reversed_at", "note"]
COLUMNS += ["altered_by_life"]
_DRAWS, _INFLUENCE_DRAWS = 1000, 50
_NEGLIGIBLE = 0.1
"""A swing, in standard deviations of the group's log biomass."""
_CLEAR, _WEAK, _WEAK_WITHOUT_NICHE = 0.99, 0.975, 0.99
_CONTRARY = 0.35


def driver_table(setup: Setup, niches: Niches) -> pd.DataFrame:
    """`effect` is the percentage of biomass lost from a station's good to its bad conditions, were they to last.

    Those are the tenths of the steps with the least and the most stress or, without a niche, the driver's two ends.
    """
    panel, swings, contrary = setup.panel, _swings(setup), _contrary_stations(setup)
    names = np.array([driver.name for driver in panel.drivers], dtype=object)
    together, rows = collinear_pairs(panel), []
    for (group, driver), response in niches.responses.items():
        row: dict[str, object] = {"group": panel.groups[group].name, "driver": names[driver], "note": response.note}
        row |= {"evidence": "none", "favoured": response.favoured, "moves_with": "; ".join(names[together[driver]])}
        row["altered_by_life"] = "yes" * is_biologically_affected(panel.drivers[driver])
        row["reversed_at"], swing = "; ".join(contrary.get((group, driver), [])), swings[:, group, driver]
        if not setup.extended:
            if response.form != NO_RESPONSE:
                row["effect"] = 100 * swing[0]
                row["note"] = "the published structure assumes this effect and does not weigh it"
        elif response.note not in (TOO_FEW, NO_VARIATION):
            if response.form == NO_RESPONSE:
                row["favoured"], swing = ("high", swing) if np.median(swing) > 0 else ("low", -swing)
            row["q05"], row["effect"], row["q95"] = 100 * np.quantile(-np.expm1(-swing), [0.05, 0.5, 0.95])
            sure = float(np.mean(swing > _NEGLIGIBLE * setup.spread[group]))
            row["evidence"], row["note"] = _evidence(response, sure, sound=not setup.posterior.diagnostics["problems"])
        rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS)


def intervention_evidence(setup: Setup, intervention: Intervention, first: int, tables: Tables) -> dict[str, str]:
    """By group: the best grade that holds for the drivers behind most of the effect, and for movement if barred."""
    grades = tables["drivers"].set_index(["group", "driver"])["evidence"].map(GRADES.index)
    movement, evidence = rate_evidence(tables["parameters"], "dispersal"), {}
    for group, influence in zip(setup.groups, _influence(setup, intervention, first), strict=True):
        parts = [movement.get(group, "none")] * intervention.barred
        if influence.any():
            by_grade = np.bincount([grades[group, driver.name] for driver in setup.panel.drivers], influence)
            parts.append(GRADES[np.argmax(by_grade.cumsum() > influence.sum() / 2)])
        evidence[group] = max(parts, key=GRADES.index, default="none")
    return evidence


def _influence(setup: Setup, intervention: Intervention, first: int) -> Floats:
    """(groups, drivers): how far each changed driver moves the group's terms, at their mean coefficients."""
    terms, moved = setup.problem.terms, setup.with_drivers(setup.panel, np.mean(intervention.drivers, axis=0)).terms
    terms = terms._replace(series=moved.series - terms.series)
    coefficient = np.mean([setup.term_coefficients(draw) for draw in setup.draws(_INFLUENCE_DRAWS)], axis=0)
    influence = np.zeros((len(setup.groups), len(setup.panel.drivers)))
    for driver in np.flatnonzero(intervention.changed):
        effect = np.add(*summed_terms(terms, coefficient * (setup.term_driver == driver), len(setup.cells)))
        influence[:, driver] = np.bincount(setup.cells.group, np.abs(effect[first:]).sum(axis=0))
    return influence


def _swings(setup: Setup) -> Floats:
    """(draws, groups, drivers): log biomass under good less that under bad conditions, averaged over stations."""
    terms, cells, values, drivers = setup.problem.terms, setup.cells, setup.drivers, setup.term_driver
    goodness, stress_cell = values[:, :, cells.station].T.copy(), setup.stress_terms[1]  # (cells, drivers, steps)
    goodness[stress_cell, drivers[: len(stress_cell)]] = terms.series[: len(stress_cell)]
    order, tenth = goodness.argsort(axis=-1, kind="stable"), max(len(values) // 10, 1)
    driven = np.flatnonzero(drivers != SEASON)
    cell, driver, row = terms.cell[driven], drivers[driven], terms.row[driven, None]
    bad, good = (
        terms.series[row, steps[cell, driver]].mean(axis=1) for steps in (order[..., :tenth], order[..., -tenth:])
    )
    share, draws = (good - bad) / np.bincount(cells.group)[cells.group[cell]], setup.draws(_DRAWS)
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
