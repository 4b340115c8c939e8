"""The quantile process against statsmodels: 99 quantiles of a quadratic, on one core."""

import timeit
import warnings

import numpy as np
from statsmodels.regression.quantile_regression import QuantReg
from statsmodels.tools.sm_exceptions import IterationLimitWarning
from threadpoolctl import threadpool_limits

from fitting.niches.curves import PERCENTILES
from fitting.quantile_regression import quantile_loss, quantile_process


def compare(n: int) -> None:
    rng = np.random.default_rng(n)
    design = np.vander(rng.normal(size=n), 3, increasing=True)
    y = design[:, 1] + rng.normal(size=n)
    ours = quantile_process(design, y, PERCENTILES)
    seconds = min(timeit.repeat(lambda: quantile_process(design, y, PERCENTILES), number=1, repeat=20))
    start = timeit.default_timer()
    theirs = np.array([QuantReg(y, design).fit(level).params for level in PERCENTILES])
    ratio = (timeit.default_timer() - start) / seconds
    losses = [quantile_loss(y[:, None] - design @ found.T, PERCENTILES).sum(axis=0) for found in (ours, theirs)]
    if (losses[0] > losses[1] * (1 + 1e-9)).any():
        raise SystemExit(f"n = {n}: statsmodels found a lower loss")
    print(f"n = {n}: {1000 * seconds:.1f} ms, {ratio:.0f} times as fast as statsmodels, with no higher loss")


if __name__ == "__main__":
    warnings.simplefilter("ignore", IterationLimitWarning)
    with threadpool_limits(1):
        compare(540)
        compare(5400)
