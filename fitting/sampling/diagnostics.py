"""Convergence diagnostics: R-hat, effective sample size and divergent transitions, and the verdict on them."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import xarray as xr
from typing_extensions import TypedDict

from riverfit.models.compiled import Floats


@dataclass(frozen=True)
class Limits:
    rhat: float
    ess: float
    divergent_share: float


STRICT = Limits(rhat=1.02, ess=200, divergent_share=0.005)


class Diagnostics(TypedDict):
    """As summary.json holds them. The measures are None for an approximation, which has no chains to compare."""

    converged: bool
    method: str
    """`nuts`, `metropolis` or `laplace`."""
    chains: int
    draws: int
    """Per chain."""
    problems: list[str]
    """The limits that were missed, in words."""
    max_rhat: float | None
    min_ess_bulk: float | None
    divergences: int | None


def _diagnostics(method: str, chains: int, draws: int, problems: list[str], measures: dict) -> Diagnostics:
    run = {"converged": method == "nuts" and not problems, "method": method, "chains": chains, "draws": draws}
    return cast(Diagnostics, run | {"problems": problems} | measures)


def approximated(draws: int, problems: list[str]) -> Diagnostics:
    unmeasured = {"max_rhat": None, "min_ess_bulk": None, "divergences": None}
    return _diagnostics("laplace", 1, draws, problems, unmeasured)


def diagnose(draws: xr.Dataset, divergences: int, limits: Limits, stop_early: bool = False) -> Diagnostics:
    """Judge the chains by their worst variable. `stop_early` looks no further than the first that misses a limit."""
    worst_rhat, least_ess = 0.0, np.inf
    for values in draws.data_vars.values():
        rhat, ess = mixing(np.atleast_3d(values.to_numpy()))
        worst_rhat = float(np.nan_to_num(rhat, nan=99, posinf=99).max(initial=worst_rhat))
        least_ess = float(np.nan_to_num(ess).min(initial=least_ess))
        if stop_early and (worst_rhat > limits.rhat or least_ess < limits.ess):
            break
    chains, length = draws.sizes["chain"], draws.sizes["draw"]
    problems = []
    if worst_rhat > limits.rhat:
        problems.append(f"the chains disagree (R-hat {worst_rhat:.3f}, limit {limits.rhat})")
    if least_ess < limits.ess:
        problems.append(f"there are too few independent draws ({least_ess:.0f}, needed {limits.ess:.0f})")
    if divergences >= limits.divergent_share * chains * length:
        share = divergences / (chains * length)
        problems.append(f"too many draws diverged ({share:.1%}, limit {limits.divergent_share:.1%})")
    measures = {"max_rhat": worst_rhat, "min_ess_bulk": least_ess, "divergences": divergences}
    return _diagnostics("nuts", chains, length, problems, measures)


def mixing(draws: Floats) -> tuple[Floats, Floats]:
    """Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021, doi:10.1214/20-BA1221), by ArviZ.

    They are per variable of (chains, draws, variables). R-hat is NaN where no chain moved.
    """
    import arviz

    with np.errstate(invalid="ignore", divide="ignore"):
        variables = xr.Dataset({"value": (("chain", "draw", "variable"), draws)})
        return arviz.rhat(variables)["value"].to_numpy(), arviz.ess(variables, method="bulk")["value"].to_numpy()


CONVERGED, APPROXIMATE, NOT_CONVERGED = "converged", "approximate", "NOT CONVERGED"


def status(diagnostics: Diagnostics) -> tuple[str, str]:
    """The state of the calibration in a word, and in a sentence or two."""
    if diagnostics["problems"]:
        remedy = "Fit again without --quick." if diagnostics["method"] == "laplace" else "Fit again with more --draws."
        reasons = "; ".join(diagnostics["problems"])
        return NOT_CONVERGED, f"NOT CONVERGED: {reasons}. Do not rely on these results. {remedy}"
    if diagnostics["method"] == "laplace":
        return APPROXIMATE, (
            "QUICK APPROXIMATION: the uncertainty is approximated and was not checked. "
            "Fit again without --quick before you quote these results."
        )
    return CONVERGED, "The calibration converged."
