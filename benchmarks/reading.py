"""Time and memory of `check` on large synthetic files, beside pandas merely loading them. Linux only."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.fits import run
from benchmarks.rivers import ROOT

ROWS = (500_000, 5_000_000)
VARIABLES = {"discharge": "m3/s", "water temperature": "degC", "total phosphorus": "mg/L", "chlorophyll a": "ug/L"}
_DAYS = 5000


def synthetic(rows: int, shape: str, path: Path) -> None:
    """Daily values, nearly all distinct, with a twentieth of them non-detects. More rows are more stations."""
    rng = np.random.default_rng(0)
    days = pd.date_range("2005-01-01", periods=_DAYS).strftime("%d/%m/%Y")

    def results(count: int) -> pd.Series:
        return pd.Series(rng.lognormal(size=count).round(6)).astype("str").mask(rng.random(count) < 0.05, "<0.05")

    for station in range(rows // _DAYS // (len(VARIABLES) if shape == "long" else 1)):
        table = pd.DataFrame({"station": f"{station:08}", "date": days})
        if shape == "long":
            table = table.merge(pd.DataFrame({"variable": VARIABLES.keys(), "unit": VARIABLES.values()}), how="cross")
            table["value"] = results(len(table))
        else:
            table = table.assign(**{f"{name} ({unit})": results(_DAYS) for name, unit in VARIABLES.items()})
        table.to_csv(path, mode="a", header=not station, index=False)


def main() -> None:
    results = {}
    check = [sys.executable, str(ROOT / "cli.py"), "check"]
    with tempfile.TemporaryDirectory() as folder:
        files = {("example", 540): ROOT / "examples" / "station_data.csv"}
        for shape, rows in ((shape, rows) for shape in ("long", "wide") for rows in ROWS):
            files[shape, rows] = Path(folder) / f"{shape}{rows}.csv"
            synthetic(rows, shape, files[shape, rows])
        for case, path in files.items():
            seconds, gigabytes, _ = min(run([*check, str(path)]) for _ in range(2))
            loading = run(
                [sys.executable, "-c", "import pandas, sys; pandas.read_csv(sys.argv[1], dtype=str)", str(path)]
            )[0]
            results[case] = {
                "MB": path.stat().st_size / 1e6,
                "seconds": seconds,
                "peak GB": gigabytes,
                "times read_csv": seconds / loading,
            }
    print(pd.DataFrame(results).T.round(2).to_string())


if __name__ == "__main__":
    main()
