"""The share of a step's samples in which a species was found: binomial, with a logit link."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit

from riverfit.data_schemas.panel.grid import Panel
from riverfit.errors import InputError
from riverfit.fitting.statespace.cells import Cells
from riverfit.fitting.statespace.families.base import Family, Samples
from riverfit.fitting.summaries import ratio
from riverfit.models.compiled import Flags, Floats, callback

_START_SD, _EARLY_STEPS = 1.5, 3


@callback
def _binomial(_: Any, given: Any, derivatives: Any) -> float:
    """By Laplace's method, without the binomial coefficient. The derivatives follow from the posterior's cumulants."""
    share, trials, prior, precision = given[0], given[1], given[2], 1.0 / given[3]
    mode, curvature, chance = prior, precision, 0.5
    for _ in range(60):  # Newton's method, damped
        chance = 1.0 / (1.0 + math.exp(-mode))
        curvature = precision + trials * chance * (1.0 - chance)
        move = (trials * (share - chance) - precision * (mode - prior)) / curvature
        mode += move / (1.0 + 0.5 * abs(move))
        if abs(move) < 1e-10:
            break
    information, variance = curvature - precision, 1.0 / curvature
    third, fourth = -information * (1.0 - 2.0 * chance), -information * (1.0 - 6.0 * chance * (1.0 - chance))
    shrinkage = variance * precision
    derivatives[0], derivatives[1] = (mode + 0.5 * third * variance**2 - prior) * precision, -information * shrinkage
    derivatives[2], derivatives[3] = third * shrinkage**3, (fourth + 3.0 * third**2 * variance) * shrinkage**4
    binomial = trials * (share * mode - max(mode, 0.0) - math.log1p(math.exp(-abs(mode))))
    return binomial - 0.5 * (precision * (mode - prior) ** 2 - math.log(shrinkage))


@dataclass(frozen=True)
class Presence(Family):
    trials: Floats
    """(steps, cells): how many samples went into each share. Later steps count as a station's usual number."""

    logit = True
    marginal = _binomial

    @property
    def usual_trials(self) -> Floats:
        return np.maximum(np.round(self.trials.sum(axis=0) / np.maximum((self.trials > 0).sum(axis=0), 1)), 1)

    def check(self, panel: Panel, files: str) -> None:
        if (over := np.argwhere(panel.biomass > 1)).size:
            step, group, station = over[0]
            cause = f'"{panel.groups[group].name}" is above 1 at {panel.stations[station]} in {panel.dates[step]:%Y-%m}'
            remedy = "Write 1 where the species was found and 0 where it was not, a row per sample."
            raise InputError(files, cause, remedy)

    def encode(self, values: Floats, undetected: Flags) -> tuple[Floats, Floats, Flags]:
        trials = np.vstack([self.trials, np.broadcast_to(self.usual_trials, values.shape)])[: len(values)]
        return values, trials, np.zeros(values.shape, bool)

    def link(self, samples: Samples) -> Floats:
        return _empirical_logit(samples.value * samples.size, samples.size)

    def initial_state(self, samples: Samples, cells: Cells) -> tuple[Floats, Floats]:
        """From the first samples: the mean of the whole record would hide a first spread, and so slow its rates."""
        sampled = np.isfinite(samples.value)
        early = samples.size * (sampled & (sampled.cumsum(axis=0) <= _EARLY_STEPS))
        mean = _empirical_logit(np.nansum(samples.value * early, axis=0), early.sum(axis=0))
        return cells.grid(mean), np.full(len(cells.present), _START_SD)

    def level(self, latent: Floats) -> Floats:
        return expit(latent)

    def sample(self, latent: Floats, rng: np.random.Generator) -> Floats:
        trials = self.usual_trials.astype(int)
        return np.where(np.isnan(latent), np.nan, rng.binomial(trials, expit(np.nan_to_num(latent))) / trials)

    def to_score(self, values: Floats) -> Floats:
        return values

    def from_score(self, scores: Floats) -> Floats:
        return np.clip(scores, 0.0, 1.0)

    def response(self, samples: Samples) -> Floats:
        return samples.value

    def expected_response(self, samples: Samples, sd: Floats | None = None) -> Callable[[Floats], Floats]:
        return expit

    def relative_change(self, before: Floats, difference: Floats) -> Floats:
        return ratio(difference, before)


def _empirical_logit(successes: Floats, trials: Floats) -> Floats:
    return logit((successes + 0.5) / (trials + 1))
