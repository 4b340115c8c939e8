"""A linear trend in yearly means: ordinary least squares, with an effective sample size for AR(1) residuals."""

import numpy as np
from scipy.special import stdtrit

from riverfit.models.arrays import Floats

FEWEST_YEARS = 5
_PRIOR_AUTOCORRELATION, _PRIOR_YEARS = 0.5, 8
"""The correlation between successive years that is assumed until the record outweighs it."""


def yearly_slope(years: np.ndarray, means: Floats) -> Floats:
    """The lower end of the slope's 90 % interval, the slope, and the upper end. NaN with too few years."""
    from statsmodels.regression.linear_model import OLS

    if (count := len(years)) < FEWEST_YEARS:
        return np.full(3, np.nan)
    line = OLS(means - means.mean(), np.column_stack([years - years.mean(), np.ones(count)])).fit()
    lag_one = line.resid[1:] @ line.resid[:-1] / max(line.ssr, 1e-300)
    lag_one += (2 + 4 * lag_one) / count  # the bias in a short, detrended series
    lag_one = np.clip((count * lag_one + _PRIOR_YEARS * _PRIOR_AUTOCORRELATION) / (count + _PRIOR_YEARS), 0, 0.9)
    effective_share = (1 - lag_one) / (1 + lag_one)
    error = line.bse[0] / np.sqrt(effective_share)
    return line.params[0] + error * stdtrit(max(count * effective_share - 2, 3), 0.95) * np.array([-1, 0, 1])
