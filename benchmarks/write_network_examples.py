"""Writes the network models' synthetic examples: python -m benchmarks.write_network_examples"""

from pathlib import Path

import numpy as np

from benchmarks.network_recovery import write
from benchmarks.network_rivers import SYNTHETIC

SEED = 1


def main(folder: Path = Path(__file__).parents[1] / "examples") -> None:
    for model, make in SYNTHETIC.items():
        river = make(np.random.default_rng(SEED))
        records = write(river, folder / model)
        records.write_text(
            "# Synthetic records. No river was sampled.\n" + records.read_text(encoding="utf-8"), encoding="utf-8"
        )
        lines = [
            "# The rates that made these synthetic records.",
            *(f"{name} = {value}" for name, value in river.truth.items()),
        ]
        (folder / model / "parameters.toml").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
