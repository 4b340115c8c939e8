"""Write the synthetic example from examples/parameters.toml: `python -m benchmarks.write_example`."""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.synthetic import Truth, observe_river, weather
from riverfit.models.compiled import Floats
from riverfit.models.core.network import OUTLET, river_network
from riverfit.models.mdm.community import Noise

EXAMPLES = Path(__file__).parents[1] / "examples"
Entry = dict[str, Any]


def write_example(folder: Path) -> None:
    spec = tomllib.loads((EXAMPLES / "parameters.toml").read_text(encoding="utf-8"))
    rng, stations = np.random.default_rng(spec["seed"]), pd.DataFrame(spec["stations"])
    drivers = _drivers(spec["drivers"], stations, spec["months"], rng)
    below = [stations["name"].tolist().index(name) if name else OUTLET for name in stations["flows_to"]]
    network = river_network(below, stations["km"], discharge=drivers[:, 0].mean(axis=0))
    biomass = observe_river(network, _truth(spec["groups"], [entry["name"] for entry in spec["drivers"]]), drivers, rng)

    dates = pd.date_range(spec["first_month"], periods=spec["months"], freq="MS").strftime("%Y-%m-%d")
    table = pd.DataFrame({"station": np.repeat(stations["name"], len(dates)), "date": np.tile(dates, len(stations))})
    for kind, values, missing in (("drivers", drivers, "missing_drivers"), ("groups", biomass, "missing_biomass")):
        for entry, series in zip(spec[kind], values.transpose(1, 2, 0), strict=True):
            series[rng.random(series.shape) < spec[missing]] = np.nan
            series[:, : entry.get("from_month", 1) - 1] = np.nan
            table[f"{entry['name']} ({entry['unit']})"] = [_written(value, entry) for value in series.ravel()]
    table.to_csv(folder / "station_data.csv", index=False, lineterminator="\n")
    links = {"station": stations["name"], "downstream_station": stations["flows_to"]}
    distances = stations["km"].astype(str).where(stations["flows_to"] != "")
    pd.DataFrame(links).assign(distance_km=distances).to_csv(folder / "stations.csv", index=False, lineterminator="\n")


def _drivers(entries: list[Entry], stations: pd.DataFrame, months: int, rng: np.random.Generator) -> Floats:
    peaks, seasonal = (np.array([entry[key] for entry in entries], dtype=float) for key in ("peak", "seasonal"))
    scores = weather(months, len(stations), peaks, seasonal, rng)
    names, values = [entry["name"] for entry in entries], np.empty(scores.shape)
    for number, entry in enumerate(entries):
        leader, correlation = entry.get("follows", (entry["name"], 0.0))
        z = correlation * scores[:, names.index(leader)] + np.sqrt(1 - correlation**2) * scores[:, number]
        change = entry["spread"] * (z + entry.get("by_load", 0) * (stations["load"].to_numpy() - 0.5))
        values[:, number] = entry["typical"] + change if entry.get("additive") else entry["typical"] * np.exp(change)
    values[:, 0] *= stations["flow"].to_numpy()
    return values


def _truth(groups: list[Entry], drivers: list[str]) -> Truth:
    def each(key: str) -> Floats:
        return np.array([group[key] for group in groups], dtype=float)

    responses = np.array([[group["responses"].get(name, (0, 0.5, 1)) for name in drivers] for group in groups])
    rates = ("growth", "capacity", "dispersal_down", "dispersal_up", "decay", "competition", "season")
    return Truth(
        **{key: each(key) for key in rates},
        weight=responses[..., 0],
        optimum=responses[..., 1],
        breadth=responses[..., 2],
        noise=Noise._make([*each("noise").T, np.zeros(len(each("noise")))]),
    )


def _written(value: float, entry: Entry) -> str:
    if np.isnan(value):
        return ""
    if value < entry.get("limit", -np.inf):
        return f"<{entry['limit']:g}"
    return "0" if value < entry.get("empty_below", -np.inf) else f"{value:.4g}"


if __name__ == "__main__":
    write_example(EXAMPLES)
