"""Convergence diagnostics: R-hat, effective sample size and divergent transitions, against their limits."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from riverfit.fitting.sampling.mixing import mixing


@dataclass(frozen=True)
class Limits:
    rhat: float
    ess: float
    divergent_share: float


STRICT = Limits(rhat=1.02, ess=200, divergent_share=0.005)


@dataclass(frozen=True)
class Diagnostics:
    """The measures are None for an approximation, which has no chains to compare."""

    method: str
    """`nuts` or `laplace`."""
    chains: int
    draws: int
    """Per chain."""
    problems: list[str]
    """The limits that were missed, in words."""
    max_rhat: float | None = None
    min_ess_bulk: float | None = None
    divergences: int | None = None

    @property
    def converged(self) -> bool:
        return self.method == "nuts" and not self.problems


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
    return Diagnostics("nuts", chains, length, problems, worst_rhat, least_ess, divergences)
