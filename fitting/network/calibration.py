"""The posterior of a network model, and forecasts from it."""

from dataclasses import dataclass
from importlib import import_module

import numpy as np
import xarray as xr

from riverfit.fitting.mdm.calibrate import posterior
from riverfit.fitting.network.interface import Fittable, Survey
from riverfit.fitting.network.unknowns import differenced, natural, priors
from riverfit.fitting.progress import Progress, silent
from riverfit.fitting.sampling.diagnostics import Diagnostics
from riverfit.fitting.sampling.nuts import Plan
from riverfit.models.arrays import Flags, Floats, Integers

STANDARDISED = "standardised"


@dataclass(frozen=True)
class NetworkFit:
    name: str
    survey: Survey
    model: Fittable
    posterior: xr.Dataset
    diagnostics: Diagnostics
    diverged: Flags | None = None

    def draws(self, count: int) -> Floats:
        """(count, unknowns), spread over the chains."""
        every = np.column_stack([self.posterior[own.name].to_numpy().ravel() for own in self.model.unknowns])
        return every[np.linspace(0, len(every) - 1, count).astype(int)]

    def forecast(
        self, seen: Survey, origins: Integers, steps: int, draws: int, rng: np.random.Generator, last: bool = False
    ) -> Floats:
        """(draws, steps or only the `last`, origins, series, stations)"""
        return np.array(
            [self.model.forecast(own, seen, origins, steps, rng)[-1 if last else 0 :] for own in self.draws(draws)]
        )


def model_for(name: str, survey: Survey) -> Fittable:
    return import_module(f"riverfit.fitting.network.{name.replace('-', '_')}").Model(survey)


def calibrate_network(
    name: str, survey: Survey, plan: Plan | None, rng: np.random.Generator, progress: Progress = silent
) -> NetworkFit:
    model = model_for(name, survey)
    prior, names = priors(model.unknowns), [own.name for own in model.unknowns]

    def named(z: Floats) -> xr.Dataset:
        values = {
            own: (("chain", "draw"), draws)
            for own, draws in zip(names, np.moveaxis(natural(prior, z), -1, 0), strict=True)
        }
        coords = {"chain": np.arange(z.shape[0]), "draw": np.arange(z.shape[1]), "parameter": np.array(names, object)}
        return xr.Dataset({**values, STANDARDISED: (("chain", "draw", "parameter"), z)}, coords)

    likelihood = differenced(model.likelihood(), prior)
    draws, diverged, diagnostics = posterior(likelihood, [np.arange(len(names))], named, plan, rng, progress)
    return NetworkFit(name, survey, model, draws, diagnostics, diverged)
