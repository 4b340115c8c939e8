"""The rivers that a benchmark runs on: the example, and any named on the command line."""

import argparse
from pathlib import Path

ROOT = Path(__file__).parents[1]


def rivers(description: str | None) -> dict[str, Path]:
    """Files of station records, by the name of their folder."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("files", nargs="*", type=Path, help="station records to run besides the example")
    return {
        path.resolve().parent.name: path for path in [ROOT / "examples/station_data.csv", *parser.parse_args().files]
    }
