"""Scenarios against real changes: `python -m benchmarks.interventions FOLDER`.

FOLDER holds boston_harbor, seine_estuary and suisun_clam, which docs/validation.md describes.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

import riverfit

_BOSTON = ["ammonium * 0.12", "nitrate+nitrite * 0.74", "total dissolved nitrogen * 0.71", "phosphate * 0.56"]
CASES = {
    "boston_harbor": (("1994-09", "2000-09"), {"outfall moved": _BOSTON}),
    "seine_estuary": (("1985", "1992"), {"1994-98": ["phosphate * 0.59"], "1999-2004": ["phosphate * 0.3"]}),
}
"""The dates to fit from and before; and the changes that were measured afterwards."""


def predicted(data: Path, name: str, scratch: Path, quick: bool = False) -> pd.DataFrame:
    """The change in chlorophyll in the whole water, from a fit of the years before."""
    (first, end), changes = CASES[name]
    table = pd.read_csv(data / name / "station_data.csv", dtype=str)
    table[(table["date"] >= first) & (table["date"] < end)].to_csv(before := scratch / f"{name}.csv", index=False)
    fit = riverfit.fit(before, scratch / name, stations=data / name / "stations.csv", quick=quick)
    rows = {label: riverfit.scenario(fit.folder, own).table.iloc[0] for label, own in changes.items()}
    return pd.DataFrame(rows).T[["change", "q05", "q95", "verdict", "basis"]]


def clam_invasion(data: Path, scratch: Path, quick: bool = False) -> pd.DataFrame:
    """What the collapse in Suisun Bay is put down to, by a fit of all its years."""
    fit = riverfit.fit(data / "suisun_clam" / "station_data.csv", scratch / "suisun", quick=quick)
    parts = riverfit.attribute(fit.folder, "1975:1986", "1988:1995").query("station == ''")
    return parts.set_index(["group", "source"])[["contribution", "q05", "q95", "total", "evidence"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    data = parser.parse_args().folder
    with tempfile.TemporaryDirectory() as scratch:
        for name in CASES:
            print(name, predicted(data, name, Path(scratch)).to_string(float_format="{:.1f}".format), sep="\n")
        print(clam_invasion(data, Path(scratch)).loc[["chlorophyll a", "zooplankton"]].round(1).to_string())


if __name__ == "__main__":
    main()
