"""How the cost of a gradient, and of a whole fit, grows with ten times the stations and ten times the dates."""

import json
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.fits import run_fit
from benchmarks.simulated import SimulatedRiver, metacommunity, simulated_river
from benchmarks.speed.timing import least_seconds
from riverfit.fitting.sampling.nuts import reparameterise

SIZES = {"base": (4, 96), "10 x stations": (40, 96), "10 x dates": (4, 960)}


def write(river: SimulatedRiver, folder: Path) -> Path:
    panel = river.panel
    names = [
        f"{own.name} ({own.unit or ('m3/s' if own.role == 'flow' else 'mg/L')})" for own in panel.groups + panel.drivers
    ]
    values = np.concatenate([panel.biomass, panel.driver_values], axis=1).swapaxes(1, 2).reshape(-1, len(names))
    dates = pd.date_range(end="2020-12-01", periods=len(panel.dates), freq="MS")
    rows = pd.MultiIndex.from_product([dates, panel.stations], names=["date", "station"])
    pd.DataFrame(values, rows, names).to_csv(folder / "synthetic.csv", float_format="%.4g")
    river.stations.to_csv(folder / "stations.csv", index=False)
    return folder / "synthetic.csv"


def main() -> None:
    rivers = {name: simulated_river(0, "weak", stations, months=months) for name, (stations, months) in SIZES.items()}
    results, gradients = pd.DataFrame(columns=list(SIZES), dtype=float), []
    for name, river in rivers.items():
        density = metacommunity(river.panel, river.stations).density()
        space = reparameterise(density, np.random.default_rng(0))
        gradients.append(partial(space.likelihood, space.axes.to_axes(space.centre)))
        tracemalloc.start()
        gradients[-1]()
        results.loc["parameters", name] = density.likelihood.size
        results.loc["MB in a gradient", name] = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    results.loc["ms per gradient"] = 1000 * np.array(least_seconds(*gradients))
    for name, river in rivers.items():
        with tempfile.TemporaryDirectory() as place:
            data, out = write(river, Path(place)), Path(place) / "fit"
            cost = run_fit(data, out, "--flow", "driver 1", "--biomass", "group*")
            found = json.loads((out / "summary.json").read_text(encoding="utf-8"))["diagnostics"]
        for row, value in cost._asdict().items():
            results.loc[row, name] = value
        for row in ("draws", "max_rhat", "converged"):
            results.loc[row, name] = float(found[row])
    print(results.round(3).to_string())


if __name__ == "__main__":
    main()
