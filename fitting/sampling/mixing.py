"""Rank-normalised split R-hat and bulk effective sample size (Vehtari et al. 2021, doi:10.1214/20-BA1221), by ArviZ."""

import numpy as np
import xarray as xr

from riverfit.models.arrays import Floats


def mixing(draws: Floats) -> tuple[Floats, Floats]:
    """R-hat and ESS per variable of (chains, draws, variables). R-hat is NaN where no chain moved."""
    import arviz

    with np.errstate(invalid="ignore", divide="ignore"):
        variables = xr.Dataset({"value": (("chain", "draw", "variable"), draws)})
        return arviz.rhat(variables)["value"].to_numpy(), arviz.ess(variables, method="bulk")["value"].to_numpy()
