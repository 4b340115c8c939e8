"""How far consumers follow their food: an elasticity whose sign is fixed, updated by the years on record."""

import numpy as np
import pandas as pd
from scipy.special import ndtri, softmax
from scipy.stats import linregress

from riverfit.fitting.resources.calibration import CONFIRMED, CONTRARY, DRAWS, SILENT
from riverfit.models.compiled import Floats

EDIBLE_CYANOBACTERIA = 0.3
"""Their worth as food, beside other algae."""
_HALF_FED, _USUAL = 30.0, 10.0
"""In ug/L of chlorophyll: the food at which consumers feed at half their fastest, and at which the priors hold."""
_PRIORS = {"grazer": (1.0, 0.5), "animal": (0.35, 0.9)}
"""The median of d ln(consumer) / d ln(algae), and the standard deviation of its logarithm."""
_FEWEST_YEARS, _PLAINLY = 5, 2.5
_SHORT_RUN = 0.8
"""The standard deviation of a slope between years about the elasticity, which holds in the long run."""


def food_elasticity(
    guild: str, consumer: Floats, food: Floats, dates: pd.DatetimeIndex, rng: np.random.Generator
) -> tuple[Floats, str]:
    """Its draws, and what the records find. Both series are (steps, stations) of anomalies in logarithms, or NaN."""
    levels = (np.arange(DRAWS) + 0.5) / DRAWS
    median, sd = _PRIORS[guild]
    prior = median * np.exp(sd * ndtri(levels))
    pairs = pd.DataFrame({"food": food.ravel(), "consumer": consumer.ravel()}, dates.year.repeat(food.shape[1]))
    yearly = pairs.dropna().groupby(level=0).mean()
    if len(yearly) < _FEWEST_YEARS or np.ptp(yearly["food"]) < 1e-9:
        return rng.permutation(prior), SILENT
    line = linregress(yearly["food"], yearly["consumer"])
    weight = softmax(-0.5 * (prior - line.slope) ** 2 / (line.stderr**2 + _SHORT_RUN**2))
    plain = abs(line.slope) > _PLAINLY * line.stderr
    plain &= guild != "grazer" or line.slope > 0  # grazers also eat their food down, which contradicts nothing
    finding = SILENT if not plain else CONFIRMED if line.slope > 0 else CONTRARY
    return rng.permutation(np.interp(levels, weight.cumsum(), prior)), finding


def intake_change(algae: Floats, change: Floats) -> Floats:
    """In ln intake, from the `change` in ln algae, by Holling's type II: the top of a bloom feeds no more mouths."""
    filling = np.log((_HALF_FED + algae * np.exp(change)) / (_HALF_FED + algae))
    return (change - filling) * (_HALF_FED + _USUAL) / _HALF_FED
