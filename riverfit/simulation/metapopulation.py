"""A run of the metapopulation model, with the reaches and links that matter most."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from riverfit.fitting.pages import Listing, Page
from riverfit.fitting.progress import Progress
from riverfit.models.compiled import Floats
from riverfit.models.core.network import OUTLET
from riverfit.models.metapopulation import dynamics
from riverfit.models.metapopulation.dynamics import Habitat, habitat, steady_state
from riverfit.models.metapopulation.parameters import Rates
from riverfit.simulation.results import TO_OUTLET, by_reach, contributions, outlet_profile, profile_chart
from riverfit.simulation.study import Study, Tables, first_case

_PRESENT = 1e-4
_USUAL_EXTINCTION = 0.7
"""Over the number of reaches. A reach's share of the habitat, and so its colonisation, falls in the same way."""


def rate_values(rates: Rates, reaches: int) -> tuple[float, float, float, float]:
    return rates.colonisation, rates.extinction or _USUAL_EXTINCTION / reaches, rates.downstream, rates.upstream


def run(study: Study, rates: Rates, replicate: int, progress: Progress) -> Tables:
    site, values = study.site, rate_values(rates, len(study.site.river))
    river = habitat(site.river.network, site.river.given.get("size", site.river.length), site.passing(rates.barriers))
    occupied, threshold = steady_state(river, *values)
    filled = occupied / river.share
    budget = dynamics.budget(river, dynamics.metapopulation(river, *values), occupied)
    totals = {"occupancy": occupied.sum(), "threshold": threshold, "margin": threshold / values[1]}
    ranked = np.lexsort([-river.share, -occupied])[: rates.ranked]

    def losses(change: Callable[[Habitat, int], Habitat], start: float) -> Floats:
        """(2, reaches): the percent of the occupancy and of the threshold that is lost by a change to each."""
        after = np.full((len(occupied), 2), np.nan)
        for done, reach in enumerate(ranked):
            left, lower = steady_state(change(river, reach), *values)
            after[reach] = left.sum(), lower
            progress(start + done / len(ranked) / 2)
        return (100 * (1 - after / [occupied.sum() or np.nan, threshold])).T.round(4) + 0.0

    lost, barred = losses(dynamics.without_reach, 0.0), losses(dynamics.with_barrier, 0.5)
    barred[:, site.river.network.downstream == OUTLET] = np.nan
    columns = {"occupancy": occupied, "habitat": river.share, "share_occupied": filled.round(8)}
    columns |= {"loss_without": lost[0], "threshold_loss_without": lost[1]}
    columns |= {"barrier_cost": barred[0], "barrier_threshold_cost": barred[1]}
    return {
        "state": by_reach(site, columns),
        "totals": pd.DataFrame([totals | {"reaches occupied": (filled > _PRESENT).sum()}]),
        "profile": outlet_profile(site, pd.DataFrame({"share occupied": filled})),
        "contributions": contributions(budget, dynamics.PROCESSES, ["occupancy"], np.ones(len(occupied))),
    }


def describe(study: Study, tables: Tables) -> Page:
    totals = first_case(tables["totals"]).iloc[0]
    state = first_case(tables["state"]).set_index("reach")
    extinction, persists = totals["threshold"] / totals["margin"], totals["occupancy"] > 0
    extent = f"{totals['occupancy']:.1%} of the habitat and {totals['reaches occupied']:.0f} of {len(state)} reaches"
    answers = [f"The species persists, in {extent}." if persists else "The species dies out."]
    answers.append(f"It needs an extinction rate below {totals['threshold']:.3g}, and has {extinction:.3g}.")
    listings, warnings = [], []
    for name, title, columns in (
        ("key_reaches", "Reaches that matter most", ["loss_without", "threshold_loss_without"]),
        ("key_links", "What a barrier below a reach costs", ["barrier_cost", "barrier_threshold_cost"]),
    ):
        ranking = state[columns].dropna(how="all").sort_values(columns, ascending=False)
        tables[name] = ranking.set_axis(["occupancy lost, %", "threshold lost, %"], axis=1).reset_index()
        listings.append(Listing(title, name, "A negative loss is a gain.", 10))
    if persists and len(tables["key_reaches"]):
        reach, loss, _ = tables["key_reaches"].iloc[0]
        answers.append(f"Losing reach {reach} would cost most: {loss:.1f}% of the occupancy.")
    if persists and len(tables["key_links"]):
        reach, loss, _ = tables["key_links"].iloc[0]
        worst = f"A barrier would cost most below reach {reach}: {loss:.2g}%."
        answers.append(worst if loss >= 0.01 else "No single barrier lowers the occupancy by as much as 0.01%.")
    if (state["barrier_cost"] < -0.05).any():
        warnings.append(
            "Some barriers raise the occupancy, because the model lets those held back settle in their own reach. It "
            "has no migration, chance extinction or inbreeding, so do not read that as a case for a barrier."
        )
    if 0 < (tested := len(tables["key_reaches"])) < len(state):
        warnings.append(f"Only the {tested:,} most occupied reaches were tested. Raise ranked for more.")
    if "size" not in study.site.river.given and np.ptp(study.site.river.length):
        warnings.append("The network gives no size, so a reach's habitat is taken to be its length.")
    chart = profile_chart("Occupancy along the river", tables, "profile", TO_OUTLET)
    maps = {"share_occupied": "Share of the reach occupied", "loss_without": "Occupancy lost with the reach, %"}
    maps["barrier_cost"] = "Occupancy lost to a barrier below it, %"
    return Page(answers, warnings, maps, [chart], listings)
