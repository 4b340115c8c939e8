"""Attribution of the change between any two periods, from a saved fit."""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from riverfit.api.periods import read_period
from riverfit.data_schemas.errors import InputError
from riverfit.fitting.attribution.table import CHANGE, attribution_table
from riverfit.store.restore import restore
from riverfit.store.saved_fit import Fit


def between_periods(fit: Fit, before: str, after: str) -> pd.DataFrame:
    model, earlier = restore(fit)
    if model.setup.structure != "extended":
        raise InputError(fit.folder, "the published structure assumes its effects", "Fit again without --structure.")
    periods = read_period(before, "before", earlier.panel), read_period(after, "after", earlier.panel)
    if periods[0][1] >= periods[1][0]:
        raise InputError("options", f'"{before}" does not end before "{after}" begins', "Give two separate periods.")
    rng = np.random.default_rng(fit.summary["provenance"]["seed"])
    with threadpool_limits(1):
        table = attribution_table(model, fit.tables["drivers"], fit.tables["parameters"], rng, periods)
    if not (table["measure"] == CHANGE).any():
        raise InputError("options", "no station has three samples of a group in both periods", "Lengthen them.")
    return table[table["measure"] == CHANGE].reset_index(drop=True)
