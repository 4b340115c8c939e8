"""How often is a column of autocorrelated, seasonal noise called a driver? Uses the approximation of --quick."""

from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import riverfit
from benchmarks.rivers import rivers
from benchmarks.simulated import drivers_of, metacommunity, with_effects
from benchmarks.synthetic import weather
from riverfit.data_schemas.variables.roles import Variable

COLUMNS, REPEATS = 8, 3


def main() -> None:
    results, rng = {}, np.random.default_rng(0)
    added = [Variable(f"noise {number}", "", "quality", "synthetic") for number in range(COLUMNS)]
    for name, data in rivers(__doc__).items():
        records, verdicts = riverfit.read(data), []
        months, _, stations = records.panel.biomass.shape
        for _ in range(REPEATS):
            noise = weather(months, stations, rng.uniform(1, 12, COLUMNS), rng.uniform(0, 0.8, COLUMNS), rng)
            values = np.concatenate([records.panel.driver_values, noise], axis=1)
            panel = replace(records.panel, drivers=[*records.panel.drivers, *added], driver_values=values)
            with threadpool_limits(1):
                table = drivers_of(with_effects(metacommunity(panel, records.stations).calibrated(None, rng), rng))
            verdicts += table["evidence"][table["driver"].isin([column.name for column in added])].tolist()
        results[name] = pd.Series(verdicts).value_counts().reindex(["clear", "weak", "none"], fill_value=0)
    print(pd.DataFrame(results).to_string())


if __name__ == "__main__":
    main()
