"""99 quantiles of a quadratic."""

import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pyqreg
from statsmodels.regression.quantile_regression import QuantReg

from benchmarks.speed.timing import MissingPeer, Row, agreed, least_seconds
from riverfit.fitting.niches.curves import PERCENTILES
from riverfit.fitting.quantile.regression import quantile_loss, quantile_process
from riverfit.models.compiled import Floats

_R = """
suppressMessages(library(quantreg)); d <- as.matrix(read.table("data")); x <- d[, 1:3]; y <- d[, 4]
least <- Inf
for (turn in 1:20) {
  set.seed(SEED); start <- Sys.time(); found <- rq.fit.pfnb(x, y, 1:99 / 100)
  least <- min(least, as.numeric(Sys.time() - start, units = "secs"))
}
cat(format(c(least, found$coefficients), digits = 17))
"""


def compare() -> Iterator[Row]:
    for n in (540, 5400):
        yield from _at_size(n)


def _at_size(n: int) -> Iterator[Row]:
    rng, work = np.random.default_rng(n), f"Quantile process, n = {n:,}"
    design = np.vander(rng.normal(size=n), 3, increasing=True)
    y = design[:, 1] + rng.normal(size=n)
    ours = partial(quantile_process, design, y, PERCENTILES)

    def agreement(theirs: Floats) -> str:
        own, other = (
            quantile_loss(y[:, None] - design @ found.T, PERCENTILES).sum(axis=0) for found in (ours(), theirs)
        )
        agreed("our loss is higher by", (own / other - 1).max(), 1e-9)
        return agreed("its loss is higher by", (other / own - 1).max(), 1e-3)

    theirs, coefficients = _pfnb(design, y)
    checked = agreement(coefficients)
    yield Row(work, "R quantreg, pfnb", least_seconds(ours, within=1)[0], theirs, 10, checked)
    peers: dict[str, Callable[[float], Floats]] = {
        "pyqreg2": lambda level: pyqreg.QuantReg(y, design).fit_ipm(level),
        "statsmodels": lambda level: QuantReg(y, design).fit(level).params,
    }
    for name, fit in peers.items():
        with warnings.catch_warnings(action="ignore"):
            every = partial(_each_level, fit)
            own, theirs = least_seconds(ours, every, within=2)
            yield Row(work, name, own, theirs, None, agreement(every()))


def _each_level(fit: Callable[[float], Floats]) -> Floats:
    return np.array([fit(level) for level in PERCENTILES])


def _pfnb(design: Floats, y: Floats) -> tuple[float, Floats]:
    """Timed within R. It draws a subsample, and with some seeds never returns; those are passed over."""
    if not (program := shutil.which("Rscript")):
        raise MissingPeer("Rscript was not found")
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder) / "data", np.column_stack([design, y]))
        for seed in range(10):
            with suppress(subprocess.TimeoutExpired):
                script = _R.replace("SEED", str(seed))
                done = subprocess.run(
                    [program, "-"], input=script, cwd=folder, capture_output=True, text=True, timeout=10
                )
                break
        else:
            raise MissingPeer("pfnb did not return")
    if done.returncode:
        raise MissingPeer(done.stderr.strip().splitlines()[0])
    taken, *coefficients = map(float, done.stdout.split())
    return taken, np.reshape(coefficients, (len(PERCENTILES), -1))
