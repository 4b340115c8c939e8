"""Posterior summaries beside the priors, and the grades of evidence that follow from how well a parameter is known."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from riverfit.fitting.protocol import Estimates, FittedModel
from riverfit.fitting.sampling.diagnostics import mixing

_WELL, _PARTLY = 0.5, 0.8
UPPER_LIMIT = "upper limit"


def parameter_table(model: FittedModel, rng: np.random.Generator) -> pd.DataFrame:
    """`width` is the posterior's standard deviation over the prior's, on the sampler's scale."""
    return pd.concat(map(_rows, model.estimates(rng)), ignore_index=True)


def _rows(estimates: Estimates) -> pd.DataFrame:
    """A positive prior keeps an interval off zero, even where the data only rule out large values."""
    values, (prior_low, prior_high) = estimates.values, estimates.prior
    width, shift = estimates.standardised.std(axis=(0, 1)), np.abs(estimates.standardised.mean(axis=(0, 1)))
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95], axis=(0, 1))
    rhat, ess = mixing(values) if len(values) > 1 else (np.nan, np.nan)
    moved, open_below = (width < _PARTLY) | (shift > 1), estimates.may_be_zero & (low <= prior_low)
    informed = np.select([moved & open_below, width < _WELL, moved], [UPPER_LIMIT, "yes", "partly"], "no")
    table = estimates.labels.reindex(columns=["parameter", "group", "station", "driver", "unit"], fill_value="")
    table = table.assign(median=median, q05=low, q95=high, mean=values.mean(axis=(0, 1)))
    table = table.assign(prior_q05=prior_low, prior_q95=prior_high, width=width, informed=informed)
    return table.assign(rhat=rhat, ess_bulk=ess, meaning=estimates.labels["meaning"])


GRADES = ("clear", "weak", "none")
_RAISED = 3.0
"""The data speak for a rate if they raise the low end of its interval by this factor."""


def strongest(grades: Iterable[str]) -> str:
    return min(grades, key=GRADES.index, default="none")


def rate_evidence(parameters: pd.DataFrame, process: str) -> dict[str, str]:
    """By group, for `dispersal` or `competition`.

    Never `clear`: anything unmeasured that two stations or groups share looks like a link between them.
    """
    rows = parameters[parameters["parameter"].str.startswith(process)]
    off_zero = rows["informed"].isin(["yes", "partly"]) & (rows["q05"] > _RAISED * rows["prior_q05"])
    shown = off_zero.groupby(rows["group"]).any()
    return {group: "weak" if informed else "none" for group, informed in shown.items()}
