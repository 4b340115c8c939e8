"""What the models that follow their records from step to step have in common."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import expit, logit

from riverfit.fitting.network.interface import Intervention, Survey
from riverfit.fitting.network.unknowns import Unknown
from riverfit.fitting.sampling.native import Likelihood, native
from riverfit.fitting.statespace.filter import ERROR, NOISE, Tracked, log_density, random_runs, track
from riverfit.fitting.structure import mean_over_time
from riverfit.models.arrays import Floats, Integers
from riverfit.models.lanes import WIDTH

_SHARE_SD, _EARLY_STEPS = 1.5, 3
"""A start near the mean of the whole record would hide the first spread of a species, and so slow its rates."""


class InTime(ABC):
    """A `Fittable`, given its step. Reaches without a station are carried along unobserved."""

    in_time = True
    shares: bool
    unknowns: list[Unknown]

    def __init__(self, survey: Survey) -> None:
        self.survey, self.floor = survey, survey.floor()
        self.step = self.step_function(np.ones(len(survey.site.names)))
        values = survey.panel.biomass
        if self.shares:
            early = survey.samples * (np.isfinite(values) & (np.isfinite(values).cumsum(axis=0) <= _EARLY_STEPS))
            own = logit((np.nansum(values * early, axis=0) + 0.5) / (np.nansum(early, axis=0) + 1))
            spread = np.full(1, _SHARE_SD)
        else:
            logs = self._linked(values)
            overall, spread = np.nanmean(logs, axis=(0, 2)), 1.5 * np.nanstd(logs, axis=(0, 2))
            own = overall[:, None] + mean_over_time(logs - overall[:, None])
        mean = own.mean(axis=1, keepdims=True)
        self.start = np.nan_to_num(self._on_reaches(own - mean)) + mean
        self.start_sd = spread

    @abstractmethod
    def step_function(self, passing: Floats) -> Likelihood:
        """See `Tracked.step`. It returns 0 if it fails."""

    @abstractmethod
    def rates_by_process(self, values: Floats, levels: Floats) -> Floats:
        """(processes, series, reaches), averaged over `levels` of (steps, series, reaches)."""

    def likelihood(self) -> Likelihood:
        return native(log_density, (self._tracked(self.survey), len(self.unknowns)), len(self.unknowns), self)

    def forecast(self, values: Floats, seen: Survey, origins: Integers, steps: int, rng: np.random.Generator) -> Floats:
        linked = self._runs(self._tracked(seen), values, values, origins, steps, rng)
        if not self.shares:
            return np.exp(linked + values[ERROR] * rng.standard_normal(linked.shape))
        samples = self.survey.usual_samples().astype(int)
        return rng.binomial(samples, expit(np.nan_to_num(linked))) / samples + 0 * linked

    def typical(self, values: Floats, changed: Floats, intervention: Intervention, rng: np.random.Generator) -> Floats:
        """Over as many steps after the record as it has."""
        passing = np.prod([self.survey.site.passing(name) for name in ("", *intervention.barriers)], axis=0)
        steps, step = len(self.survey.samples), self.step_function(passing)
        linked = self._runs(self._tracked(self.survey), values, changed, np.full(WIDTH, steps - 1), steps, rng, step)
        return self._levels(linked).mean(axis=(0, 1))

    def budget(self, values: Floats) -> Floats:
        return self.rates_by_process(values, self._levels(track(self._tracked(self.survey), values)[1]))[
            ..., self.survey.reach
        ]

    def _runs(
        self,
        model: Tracked,
        values: Floats,
        changed: Floats,
        origins: Integers,
        steps: int,
        rng: np.random.Generator,
        step: Likelihood | None = None,
    ) -> Floats:
        _, means, covariances = track(model, values)
        spread, turn = np.linalg.eigh(np.nan_to_num(covariances[origins]))
        offsets = np.einsum("orij,orj->oir", turn, np.sqrt(spread.clip(0)) * rng.standard_normal(spread.shape))
        starts = np.ascontiguousarray((means[origins] + offsets).reshape(len(origins), -1))
        shocks = values[NOISE] * rng.standard_normal((steps, *starts.shape))
        course = random_runs(model._replace(step=(step or self.step).addresses), changed, starts, shocks)
        return course.reshape(steps, len(origins), *means.shape[1:])[..., self.survey.reach]

    def _tracked(self, seen: Survey) -> Tracked:
        observed = self._on_reaches(self._linked(seen.panel.biomass))
        samples = self._on_reaches(seen.samples)
        return Tracked(self.step.addresses, self.shares, observed, samples, self.start, self.start_sd)

    def _linked(self, values: Floats) -> Floats:
        return values if self.shares else np.log(np.maximum(values, self.floor))

    def _levels(self, linked: Floats) -> Floats:
        return expit(linked) if self.shares else np.exp(linked)

    def _on_reaches(self, values: Floats) -> Floats:
        found = np.full((*values.shape[:-1], len(self.survey.site.names)), np.nan)
        found[..., self.survey.reach] = values
        return found
