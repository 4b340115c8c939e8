"""Simulated against observed species richness, by Spearman's rank correlation with a bootstrap interval."""

import numpy as np
import pandas as pd
from scipy.stats import spearmanr

from riverfit.fitting.pages import Chart, Listing, Page
from riverfit.simulation.cases import BASELINE
from riverfit.simulation.study import Tables

_FEWEST = 8
_RESAMPLES = 2000


def richness_page(tables: Tables, observed: pd.Series, counts_nutrient: bool, rng: np.random.Generator) -> Page:
    """The webs' size is a setting, so it is the order of the reaches that tests the model, and not the level."""
    runs = tables["metrics"][tables["metrics"]["scenario"] == BASELINE]
    species = (runs["richness"] - counts_nutrient).groupby(runs["reach"]).agg(simulated="mean", low="min", high="max")
    tables["richness"] = both = species.loc[observed.index].assign(observed=observed).rename_axis("reach").reset_index()
    simulated, seen = both["simulated"].to_numpy(), both["observed"].to_numpy()
    answers = [
        f"The {len(both)} surveyed reaches hold {seen.mean():.1f} species on average, "
        f"and {simulated.mean():.1f} in the model."
    ]
    if len(both) < _FEWEST or not (np.ptp(seen) and np.ptp(simulated)):
        answers += [f"Whether it has them in the right order cannot be told: that needs {_FEWEST} reaches that differ."]
    else:
        ranks = both[["simulated", "observed"]].rank().to_numpy()[rng.integers(len(both), size=(_RESAMPLES, len(both)))]
        x, y = (ranks - ranks.mean(axis=1, keepdims=True)).transpose(2, 0, 1)
        correlations = np.vecdot(x, y) / np.sqrt(np.vecdot(x, x) * np.vecdot(y, y)).clip(1e-300)
        low, high = np.quantile(correlations, [0.05, 0.95])
        verdict = "agrees with" if low > 0 else "is contrary to" if high < 0 else "has no clear link with"
        answers.append(
            f"Its order of the reaches {verdict} the observed one: "
            f"the rank correlation is {spearmanr(simulated, seen)[0]:.2f} "
            f"(90% interval {low:.2f} to {high:.2f}, which is too narrow if the reaches lie close together)."
        )
    chart = Chart("Observed against simulated species", "richness", "simulated", "observed", "points")
    listing = Listing("Species by surveyed reach", "richness", "Low and high are over the webs.")
    return Page(answers, charts=[chart], listings=[listing])
