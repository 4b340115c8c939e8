"""Do the short chains of the held-out fit, and the approximation of --quick, score as full-length chains do?"""

from unittest.mock import patch

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import riverfit
from benchmarks.rivers import rivers
from benchmarks.simulated import metacommunity
from riverfit.fitting.mdm.model import MdmInputs, Metacommunity
from riverfit.fitting.sampling.nuts import FULL, SHORT
from riverfit.fitting.validation.assess import hold_out

SCORES = ["crps_skill_climatology", "coverage_90"]


def main() -> None:
    results = {}
    for name, data in rivers(__doc__).items():
        records, scores = riverfit.read(data), {}
        inputs = MdmInputs(records.panel, records.stations)
        for method, plan in {"full": FULL, "short": SHORT, "quick": None}.items():
            with threadpool_limits(1), patch.object(Metacommunity, "validation_plan", plan):
                tested = hold_out(
                    metacommunity(records.panel, records.stations), inputs, True, np.random.default_rng(0)
                )
            if tested is None:
                raise SystemExit(f"{data} is too short to hold any of it out")
            scores[method] = tested.tables["skill"].set_index(["mode", "group"])[SCORES]
            gap = (scores[method] - scores["full"]).abs().max().add_prefix("largest gap in ")
            results[name, method] = pd.concat([scores[method].loc["one-step"].mean(), gap])
    print(pd.DataFrame(results).T.round(3).to_string())


if __name__ == "__main__":
    main()
