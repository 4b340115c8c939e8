"""Small synthetic inputs that several tests share."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.simulated import metacommunity, simulated_river

ROOT = Path(__file__).parents[1]
GROUPS = ["fish (g/m2)", "zoobenthos (g/m2)"]


def three_drivers():
    whole = pd.read_csv(ROOT / "examples" / "station_data.csv", dtype=str, keep_default_na=False)
    return whole[["station", "date", "discharge (m3/s)", "NH3-N (mg/L)", "dissolved oxygen (mg/L)", *GROUPS]]


def small_table():
    """Three stations, two groups and two drivers of the synthetic example, for four years."""
    table = pd.read_csv(ROOT / "examples" / "station_data.csv", dtype=str, keep_default_na=False)
    rows = table["station"].isin(["Synthetic 1", "Synthetic 2", "Synthetic 4"]) & (table["date"] < "2020")
    return table.loc[rows, ["station", "date", "discharge (m3/s)", "NH3-N (mg/L)", "fish (g/m2)", "zoobenthos (g/m2)"]]


def small_model(structure="extended", seed=3, **size):
    """An MDM, not yet calibrated, in which one group is absent from one station."""
    river = simulated_river(seed, "strong", **{"stations": 4, "groups": 2, "drivers": 3, "months": 60, **size})
    river.panel.biomass[:, -1, 1:2] = np.nan
    stations = river.stations.assign(size=np.linspace(1, 2, len(river.stations)))
    return metacommunity(river.panel, stations, structure)
