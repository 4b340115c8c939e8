"""Do 90 % intervals hold the true growth and dispersal rates of simulated rivers 90 % of the time?"""

import argparse

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.simulated import SimulatedRiver, simulated_river
from fitting.calibration.calibrate import calibrate
from fitting.calibration.nuts import FULL, Plan
from fitting.niches.estimate import estimate_niches

RATES = ("growth", "dispersal_down", "dispersal_up")
_NARROWED = 2 / 3


def recover(river: SimulatedRiver, plan: Plan | None, seed: int) -> pd.DataFrame:
    """A row per rate and group. `width` is the posterior's standard deviation over the prior's, on the log scale."""
    rng = np.random.default_rng(seed)
    niches = estimate_niches(river.panel, "extended", 0, rng)
    fitted = calibrate(river.panel, river.stations, niches, "extended", plan, rng)
    prior_sd = {block.name: block.sd for block in fitted.prior.blocks}
    parts = []
    for rate in RATES:
        logs, true = fitted.posterior[f"log_{rate}"].to_numpy(), np.log(getattr(river.truth, rate))
        low, middle, high = np.quantile(logs, [0.05, 0.5, 0.95], axis=(0, 1))
        width = logs.std(axis=(0, 1)) / prior_sd[f"log_{rate}"]
        columns = {"held": (low <= true) & (true <= high), "width": width, "log_error": middle - true}
        parts.append(pd.DataFrame({"rate": rate, **columns, "converged": fitted.diagnostics.converged}))
    return pd.concat(parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rivers", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--quick", action="store_true", help="measure the approximation instead")
    options = parser.parse_args()
    parts = []
    for seed in range(options.first_seed, options.first_seed + options.rivers):
        strong = seed % 2 == 1
        with threadpool_limits(1):
            found = recover(simulated_river(seed, strong), None if options.quick else FULL, seed)
        parts.append(found.assign(dispersal="strong" if strong else "weak"))
    results = pd.concat(parts)
    for keys in (["rate"], ["dispersal", "rate"]):
        summary = results.groupby(keys).agg(
            cases=("held", "size"),
            held=("held", "mean"),
            width=("width", "median"),
            narrowed=("width", lambda width: (width < _NARROWED).mean()),
            log_error=("log_error", "mean"),
        )
        print(summary.round(2), end="\n\n")
    print(f"{sum(part['converged'].all() for part in parts)} of {len(parts)} fits converged")


if __name__ == "__main__":
    main()
