"""How strongly each driver goes with each group, once the season and the other drivers are allowed for."""

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.sufficiency import FEWEST_PAIRS
from riverfit.data_schemas.variables.roles import altered_by_life
from riverfit.fitting.collinearity import companions
from riverfit.fitting.mdm.calibrate import Calibration
from riverfit.fitting.mdm.quantities import term_coefficients
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.mdm.terms import SEASON, term_drivers
from riverfit.fitting.niches.forms import NO_RESPONSE
from riverfit.fitting.niches.response import NO_VARIATION, TOO_FEW, Response
from riverfit.fitting.structure import seasons
from riverfit.fitting.validation.scores import pearson
from riverfit.models.arrays import Floats

COLUMNS = ["group", "driver", "effect", "q05", "q95", "evidence", "favoured", "moves_with", "reversed_at", "note"]
COLUMNS += ["altered_by_life"]
_DRAWS = 1000
_NEGLIGIBLE = 0.1
"""A swing, in standard deviations of the group's log biomass."""
_CLEAR, _WEAK, _WEAK_WITHOUT_NICHE = 0.99, 0.975, 0.99
_CONTRARY = 0.35


def driver_table(model: Calibration) -> pd.DataFrame:
    """`effect` is the percentage of biomass lost from a station's good to its bad conditions, were they to last.

    Those are the tenths of the steps with the least and the most stress or, without a niche, the driver's two ends.
    """
    setup, panel = model.setup, model.setup.panel
    swings, spread, contrary = _swings(model), setup.spread(), _contrary_stations(setup)
    names, together, rows = np.array([own.name for own in panel.drivers], dtype=object), companions(panel), []
    for (group, driver), found in setup.niches.responses.items():
        row: dict[str, object] = {"group": panel.groups[group].name, "driver": names[driver], "note": found.note}
        row |= {"evidence": "none", "favoured": found.favoured, "moves_with": "; ".join(names[together[driver]])}
        row["altered_by_life"] = "yes" * altered_by_life(panel.drivers[driver])
        row["reversed_at"], swing = "; ".join(contrary.get((group, driver), [])), swings[:, group, driver]
        if setup.structure == "published":
            if found.form != NO_RESPONSE:
                row["effect"] = 100 * swing[0]
                row["note"] = "the published structure assumes this effect and does not weigh it"
        elif found.note not in (TOO_FEW, NO_VARIATION):
            if found.form == NO_RESPONSE:
                row["favoured"], swing = ("high", swing) if np.median(swing) > 0 else ("low", -swing)
            row["q05"], row["effect"], row["q95"] = 100 * np.quantile(-np.expm1(-swing), [0.05, 0.5, 0.95])
            sure = float(np.mean(swing > _NEGLIGIBLE * spread[group]))
            row["evidence"], row["note"] = _evidence(found, sure, sound=not model.diagnostics.problems)
        rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS)


def _swings(model: Calibration) -> Floats:
    """(draws, groups, drivers): log biomass under good less that under bad conditions, averaged over stations."""
    setup, terms, cells = model.setup, model.problem.terms, model.setup.cells
    values = setup.filled(setup.panel)
    goodness = values[:, :, cells.station].T.copy()  # (cells, drivers, steps)
    drivers, stresses = term_drivers(setup), len(setup.stress_cell)
    goodness[setup.stress_cell, drivers[:stresses]] = terms.series[:stresses]
    order, tenth = goodness.argsort(axis=-1, kind="stable"), max(len(values) // 10, 1)
    driven = np.flatnonzero(drivers != SEASON)
    cell, driver, row = terms.cell[driven], drivers[driven], terms.row[driven, None]
    bad, good = (
        terms.series[row, steps[cell, driver]].mean(axis=1) for steps in (order[..., :tenth], order[..., -tenth:])
    )
    share, draws = (good - bad) / np.bincount(cells.group)[cells.group[cell]], model.draws(_DRAWS)
    swings = np.zeros((len(draws), len(setup.panel.groups), len(setup.panel.drivers)))
    for swing, vector in zip(swings, draws, strict=True):
        np.add.at(swing, (cells.group[cell], driver), term_coefficients(model.problem, vector)[driven] * share)
    return swings


def _evidence(found: Response, sure: float, sound: bool) -> tuple[str, str]:
    """A niche that was chosen on these data will also weigh well on them, so `clear` needs both tests."""
    if sure < (_WEAK_WITHOUT_NICHE if found.form == NO_RESPONSE else _WEAK):
        return "none", "not shown once the season and the other drivers are allowed for"
    if not sound:
        return "weak", "the fit did not converge"
    if found.form == NO_RESPONSE:
        return "weak", "it shows only when the other drivers are allowed for"
    if found.evidence != "clear":
        return "weak", "it may only reflect the season, a shared trend or a few periods"
    return ("clear", "") if sure >= _CLEAR else ("weak", "the effect may be negligible")


def _contrary_stations(setup: Setup) -> dict[tuple[int, int], list[str]]:
    """For each response, the stations where biomass plainly rises with the stress, the season allowed for."""
    panel, pairs = setup.panel, setup.niches.responding()
    logs, cycle = setup.observed(panel), np.vstack([np.ones(len(panel.dates)), seasons(panel)]).T
    contrary: dict[tuple[int, int], list[str]] = {}
    for cell, pair, stress in zip(
        setup.stress_cell, setup.stress_pair, setup.stresses(setup.filled(panel)), strict=True
    ):
        station = setup.cells.station[cell]
        rows = np.isfinite(logs[:, cell] + panel.driver_values[:, pairs[pair][1], station])
        if rows.sum() >= FEWEST_PAIRS and np.ptp(stress[rows]) > 0:
            both = np.column_stack([logs[rows, cell], stress[rows]])
            rest = both - cycle[rows] @ np.linalg.lstsq(cycle[rows], both)[0]
            if pearson(*rest.T) > max(_CONTRARY, 3 / np.sqrt(rows.sum())):
                contrary.setdefault(pairs[pair], []).append(panel.stations[station])
    return contrary
