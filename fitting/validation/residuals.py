"""Checks of one-step quantile residuals, which are independent standard normal values if the model is right."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from riverfit.models.arrays import Floats

_MOST_LAGS, _DATES_PER_LAG = 12, 5


def residual_table(residuals: Floats, groups: Sequence[str]) -> pd.DataFrame:
    """A row per group, from (steps, groups, stations) with NaN for gaps.

    `autocorrelation` is between successive samples of a station. `ljung_box_p` is the Ljung-Box test of up to 12 lags.
    Stations share their weather, so it is made on one series: each sampled date's sum over the root of its count.
    """
    from statsmodels.stats.diagnostic import acorr_ljungbox

    rows = []
    for group, values in zip(groups, residuals.swapaxes(0, 1), strict=True):
        table = pd.DataFrame(values).dropna(how="all")
        pooled = table.stack().dropna()
        centred, lags = table - pooled.mean(), min(len(table) // _DATES_PER_LAG, _MOST_LAGS)
        row = {"group": group, "n": len(pooled), "mean": pooled.mean(), "sd": pooled.std()}
        if lags and row["sd"] > 0:
            row["autocorrelation"] = (centred * centred.ffill().shift()).stack().mean() / pooled.var()
            series = centred.sum(axis=1) / np.sqrt(centred.count(axis=1))
            row["ljung_box_p"] = acorr_ljungbox(series.to_numpy(), [lags])["lb_pvalue"].item()
        rows.append(row)
    return pd.DataFrame(rows, columns=["group", "n", "mean", "sd", "autocorrelation", "ljung_box_p"])
