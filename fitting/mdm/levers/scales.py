"""The drivers as the model of effects takes them.

Ranks are level at the ends of the record, which is where warming and drought push a river. Flow and temperature are
therefore standard scores. Solids and clarity are taken without the algae in them.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables.kinds import class_of, facts_of
from riverfit.fitting.niches.axes import Axis
from riverfit.fitting.resources.light import cloudiness
from riverfit.fitting.summaries import ratio
from riverfit.models.compiled import Floats

_BEYOND = 0.75
"""How far past the record an effect goes on, in standard deviations."""


@dataclass(frozen=True)
class Score:
    """A driver in standard deviations from each station's mean."""

    driver: int
    knee: Floats
    """Per station: above it, the driver counts by its logarithm. Empty for one that counts as it is."""
    mean: Floats
    sd: float

    def of(self, values: Floats) -> Floats:
        return ((np.arcsinh(values / self.knee) if self.knee.size else values) - self.mean) / self.sd


@dataclass(frozen=True)
class Scales:
    recorded: Floats
    """The forecasting model's drivers."""
    cleared: Floats
    """Those without the algae."""
    clouding: list[int]
    """The measures of cloudiness. The first stands for all."""
    signs: list[int]
    """For each of them: 1 if it rises with the first, and -1 if it falls."""
    scores: list[Score]

    def of(self, drivers: Floats) -> Floats:
        """A change in several measures of cloudiness counts once, as the mean of their factors."""
        seen = drivers.copy()
        if self.clouding:
            factors = ratio(drivers[:, self.clouding], self.recorded[:, self.clouding])
            logs = np.log(np.clip(np.nan_to_num(factors, nan=1.0), 1e-3, 1e3))
            shared = np.einsum("tds,d->ts", logs, self.signs) / np.maximum((np.abs(logs) > 1e-9).sum(axis=1), 1)
            seen[:, self.clouding] = self.cleared[:, self.clouding] * np.exp(logs)
            seen[:, self.clouding[0]] = self.cleared[:, self.clouding[0]] * np.exp(shared)
        for score in self.scores:
            seen[:, score.driver] = score.of(drivers[:, score.driver])
        return seen

    def axes(self, by_rank: list[Axis]) -> list[Axis]:
        """A score's position has the mean and the variance of a rank."""
        axes, seen = list(by_rank), self.of(self.recorded)
        for driver in (score.driver for score in self.scores):
            ends = np.array([seen[:, driver].min() - _BEYOND, seen[:, driver].max() + _BEYOND])
            axes[driver] = Axis(ends, 0.5 + ends / math.sqrt(12))
        return axes


def learn_scales(panel: Panel, recorded: Floats, cleared: Floats) -> Scales:
    classes, clouding, scores = [class_of(driver) for driver in panel.drivers], cloudiness(panel), []
    for driver in (classes.index(name) for name in ("flow", "temperature") if name in classes):
        values, size = recorded[:, driver], np.abs(recorded[:, driver]).mean(axis=0)
        knee = np.where(size > 0, size / np.where((values > 0).all(axis=0), 100, 4), 1.0)
        score = Score(driver, knee if classes[driver] == "flow" else np.empty(0), np.zeros(values.shape[1]), 1.0)
        mean = score.of(values).mean(axis=0)
        scores.append(replace(score, mean=mean, sd=float((score.of(values) - mean).std()) or 1.0))
    signs = [facts_of(panel.drivers[n])["harm"] * facts_of(panel.drivers[clouding[0]])["harm"] for n in clouding]
    return Scales(recorded, cleared, clouding, signs, scores)
