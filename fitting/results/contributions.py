"""How the sizes of a model's named processes compare."""

import numpy as np
import pandas as pd

from riverfit.fitting.protocol import FittedModel
from riverfit.fitting.summaries import interval, ratio

FRACTIONS = ["fraction", "fraction_q05", "fraction_q95"]


def contribution_table(model: FittedModel) -> pd.DataFrame:
    """By place and `source`: posterior mean fractions, which add up to 1, with 90 % intervals."""
    names, sizes = model.processes()
    sizes = model.cells.with_totals(sizes)
    fractions = ratio(sizes, sizes.sum(axis=1, keepdims=True)).swapaxes(1, 2).reshape(len(sizes), -1)
    (low, _, high), mean = interval(fractions), ratio(np.nansum(fractions, axis=0), np.isfinite(fractions).sum(axis=0))
    table = model.cells.places(model.panel).merge(pd.DataFrame({"source": names}), how="cross")
    return table.assign(fraction=mean, fraction_q05=low, fraction_q95=high)
