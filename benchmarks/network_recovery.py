"""Do the fits of the network models find the rates that made their synthetic records?"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import riverfit
from benchmarks.network_rivers import SYNTHETIC, Synthetic


def write(river: Synthetic, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in river.files.items():
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.4g" if name == "station_data" else "%.12g")
    return folder / "station_data.csv"


def against_truth(fit: riverfit.Fit, truth: dict[str, float]) -> pd.DataFrame:
    table = fit.tables["parameters"].assign(true=lambda own: own["parameter"].map(truth))
    held = table["true"].between(table["q05"], table["q95"])
    bias = np.log(table["median"] / table["true"])
    return table.assign(held=held, log_error=bias.abs(), bias=bias, converged=fit.converged)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rivers", type=int, default=12)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--model", action="append", choices=SYNTHETIC)
    options = parser.parse_args()
    for model in options.model or SYNTHETIC:
        parts = []
        for seed in range(options.rivers):
            river = SYNTHETIC[model](np.random.default_rng([1, seed]))
            with tempfile.TemporaryDirectory() as folder:
                fit = riverfit.fit(write(river, Path(folder)), Path(folder) / "fit", model=model, quick=options.quick)
            parts.append(against_truth(fit, river.truth))
        rows = pd.concat(parts)
        converged = f", converged {rows['converged'].mean():.0%}" * (not options.quick)
        print(f"{model}: held {rows['held'].mean():.0%}{converged}")
        print(
            rows.groupby("parameter", sort=False)
            .agg({"held": "mean", "log_error": "median", "bias": "mean", "width": "median"})
            .round(2),
            flush=True,
        )


if __name__ == "__main__":
    main()
