"""How strongly each driver goes with each group, once the season and the other drivers are allowed for."""

import numpy as np
import pandas as pd

from data_schemas.panel import Panel
from data_schemas.sufficiency import FEWEST_PAIRS
from fitting.calibration.calibrate import Calibration
from fitting.calibration.problem import pair_means
from fitting.calibration.quantities import stress_weights
from fitting.calibration.setup import Setup
from fitting.niches.response import Response
from fitting.structure import mean_over_time
from fitting.validation.scores import pearson

COLUMNS = ["group", "driver", "effect", "q05", "q95", "evidence", "favoured", "moves_with", "reversed_at", "note"]
_DRAWS = 1000
_NEGLIGIBLE = -1.5
"""The latent weight at which a driver's stress accounts for 3 % of a group's standard deviation."""
_CLEAR, _WEAK = 0.99, 0.975
_CORRELATED, _CONTRARY = 0.7, 0.35


def driver_table(model: Calibration) -> pd.DataFrame:
    """`effect` is the percentage of biomass lost from a station's good to its bad conditions, were they to last.

    Good and bad are the 5th and 95th percentile of that driver's stress; stations are averaged. A driver without a
    niche was not weighed, so its effect is empty rather than zero.
    """
    setup, panel = model.setup, model.setup.panel
    good, bad = np.quantile(setup.stresses(panel), [0.05, 0.95], axis=1)
    swing = pair_means(setup.stress_pair, stress_weights(model.problem, model.draws(_DRAWS)) * (bad - good))
    low, effect, high = 100 * np.quantile(-np.expm1(-swing) if model.problem.anchored else swing, [0.05, 0.5, 0.95], 0)
    weighed = "latent_weight" in model.posterior
    sure = (model.posterior["latent_weight"] > _NEGLIGIBLE).mean(["chain", "draw"]).to_numpy() if weighed else None
    pairs, companions, rows = setup.niches.responding(), _companions(panel), []
    contrary = _contrary_stations(setup)
    for (group, driver), found in setup.niches.responses.items():
        row: dict[str, object] = {"group": panel.groups[group].name, "driver": panel.drivers[driver].name}
        row |= {
            "evidence": "none",
            "favoured": "",
            "reversed_at": "",
            "moves_with": companions[driver],
            "note": found.note,
        }
        if (group, driver) in pairs:
            pair = pairs.index((group, driver))
            row |= {"effect": effect[pair], "favoured": found.favoured, "reversed_at": "; ".join(contrary[pair])}
            if sure is None:
                row["note"] = "the published structure assumes this effect and does not weigh it"
            else:
                row |= {"q05": low[pair], "q95": high[pair]}
                row["evidence"], row["note"] = _evidence(found, sure[pair], sound=not model.diagnostics.problems)
        rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS)


def _evidence(found: Response, sure: float, sound: bool) -> tuple[str, str]:
    """A niche that was chosen on these data will also weigh well on them, so `clear` needs both tests."""
    if sure < _WEAK:
        return "none", "not shown once the season and the other drivers are allowed for"
    if not sound:
        return "weak", "the fit did not converge"
    if found.evidence != "clear":
        return "weak", "it may only reflect the season, a shared trend or a few periods"
    return ("clear", "") if sure >= _CLEAR else ("weak", "the effect may be negligible")


def _contrary_stations(setup: Setup) -> list[list[str]]:
    """For each response, the stations where biomass plainly rises with the stress, the season allowed for."""
    panel, pairs = setup.panel, setup.niches.responding()
    logs, cycle = setup.observed(panel), np.vstack([np.ones(len(panel.dates)), setup.seasons(panel)]).T
    contrary: list[list[str]] = [[] for _ in pairs]
    for cell, pair, stress in zip(setup.stress_cell, setup.stress_pair, setup.stresses(panel), strict=True):
        station = setup.cells.station[cell]
        rows = np.isfinite(logs[:, cell] + panel.driver_values[:, pairs[pair][1], station])
        if rows.sum() >= FEWEST_PAIRS and np.ptp(stress[rows]) > 0:
            both = np.column_stack([logs[rows, cell], stress[rows]])
            rest = both - cycle[rows] @ np.linalg.lstsq(cycle[rows], both)[0]
            if pearson(*rest.T) > max(_CONTRARY, 3 / np.sqrt(rows.sum())):
                contrary[pair].append(panel.stations[station])
    return contrary


def _companions(panel: Panel) -> list[str]:
    """For each driver, those whose rank correlation with it within stations is too strong to tell them apart."""
    names = np.array([driver.name for driver in panel.drivers], dtype=object)
    steps, count, stations = panel.driver_values.shape
    ranks = pd.DataFrame(panel.driver_values.reshape(steps, count * stations)).rank(pct=True).to_numpy()
    centred = (ranks - mean_over_time(ranks)).reshape(steps, count, stations).swapaxes(1, 2)
    correlation = pd.DataFrame(centred.reshape(steps * stations, count)).corr(min_periods=FEWEST_PAIRS).to_numpy()
    return ["; ".join(names[row]) for row in (np.abs(correlation) > _CORRELATED) & ~np.eye(count, dtype=bool)]
