"""Calibrated parameters beside their priors, so that one which the data did not inform is seen to be so."""

import numpy as np
import pandas as pd

from riverfit.fitting.mdm.calibrate import Calibration
from riverfit.fitting.mdm.quantities import QUANTITIES, named_draws
from riverfit.fitting.sampling.mixing import mixing
from riverfit.models.arrays import Flags, Floats

_PRIOR_DRAWS = 2000
_WELL, _PARTLY = 0.5, 0.8
_MAY_BE_ZERO = ("dispersal", "competition", "stress_weight")
UPPER_LIMIT = "upper limit"


def parameter_table(model: Calibration, rng: np.random.Generator) -> pd.DataFrame:
    """`width` is the posterior's standard deviation over the prior's, on the sampler's scale."""
    posterior, blocks = model.posterior, {block.name: block for block in model.prior.blocks}
    before = named_draws(model.problem, model.prior, model.prior.draws(_PRIOR_DRAWS, rng)[None])
    quantities = [quantity for quantity in QUANTITIES if quantity.block in blocks]
    units = {group.name: group.unit for group in model.setup.panel.groups}
    parts = []
    for quantity in quantities:
        block, values = blocks[quantity.block], posterior[quantity.name].to_numpy()
        groups, second = [key[0] for key in block.keys], [key[1] if len(key) > 1 else "" for key in block.keys]
        raw = posterior[block.name].to_numpy()
        width = raw.std(axis=(0, 1)) / block.sd
        shift = np.abs(raw.mean(axis=(0, 1)) - block.mean) / block.sd
        low, median, high = np.quantile(values, [0.05, 0.5, 0.95], axis=(0, 1))
        prior_low, prior_high = np.quantile(before[quantity.name], [0.05, 0.95], axis=(0, 1))
        rhat, ess = mixing(values) if model.diagnostics.chains > 1 else (np.nan, np.nan)
        columns = {
            "parameter": quantity.name,
            "group": groups,
            "station": second if quantity.name == "capacity" else "",
            "driver": second if quantity.name == "stress_weight" else "",
            "unit": [units[group] for group in groups] if quantity.name == "capacity" else quantity.unit,
            "median": median,
            "q05": low,
            "q95": high,
            "mean": values.mean(axis=(0, 1)),
            "prior_q05": prior_low,
            "prior_q95": prior_high,
            "width": width,
            "informed": informed(width, shift, (low <= prior_low) & quantity.name.startswith(_MAY_BE_ZERO)),
            "rhat": rhat,
            "ess_bulk": ess,
            "meaning": quantity.meaning,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def informed(width: Floats, shift: Floats, open_below: Flags) -> np.ndarray:
    """A positive prior keeps an interval off zero, even where the data only rule out large values."""
    moved = (width < _PARTLY) | (shift > 1)
    return np.select([moved & open_below, width < _WELL, moved], [UPPER_LIMIT, "yes", "partly"], "no")
