"""Do 90 % intervals hold the true growth and dispersal rates of simulated rivers 90 % of the time?"""

import argparse

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.simulated import SimulatedRiver, metacommunity, simulated_river
from riverfit.fitting.mdm.priors import RATE_PRIORS
from riverfit.fitting.sampling.nuts import FULL, Plan

SEEDS = {"weak": range(1000, 1012, 2), "strong": range(1001, 1012, 2), "priors": range(1040, 1052)}
_NARROWED = 2 / 3
_SLOW = 0.6


def recover(river: SimulatedRiver, plan: Plan | None, seed: int) -> pd.DataFrame:
    """A row per rate and group. `width` is the posterior's standard deviation over the prior's, on the log scale."""
    fitted = metacommunity(river.panel, river.stations).calibrated(plan, np.random.default_rng(seed)).posterior
    parts = []
    for rate in RATE_PRIORS:
        logs, true = fitted.draws[f"log_{rate}"].to_numpy(), np.log(getattr(river.truth, rate))
        low, middle, high = np.quantile(logs, [0.05, 0.5, 0.95], axis=(0, 1))
        width = logs.std(axis=(0, 1)) / RATE_PRIORS[rate][1]
        columns = {"held": (low <= true) & (true <= high), "width": width, "log_error": middle - true}
        parts.append(pd.DataFrame({"rate": rate, **columns, "slow_grower": river.truth.growth < _SLOW}))
    return pd.concat(parts).assign(sound=not fitted.diagnostics["problems"])


def _summarise(results: pd.DataFrame, keys: list[str]) -> None:
    summary = (
        results.assign(narrowed=results["width"] < _NARROWED)
        .groupby(keys)
        .agg(
            cases=("held", "size"),
            held=("held", "mean"),
            width=("width", "median"),
            narrowed=("narrowed", "mean"),
            log_error=("log_error", "mean"),
        )
    )
    print(summary.round(3), end="\n\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="measure the approximation instead")
    plan = None if parser.parse_args().quick else FULL
    with threadpool_limits(1):
        parts = [
            recover(simulated_river(seed, rates), plan, seed).assign(rates=rates)
            for rates, seeds in SEEDS.items()
            for seed in seeds
        ]
    results = pd.concat(parts)
    _summarise(results, ["rate"])
    _summarise(results, ["rates", "rate"])
    _summarise(results[results["rates"] == "strong"], ["rate", "slow_grower"])
    print(f"{sum(part['sound'].all() for part in parts)} of {len(parts)} fits met their limits")


if __name__ == "__main__":
    main()
