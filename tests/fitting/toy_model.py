"""A sixth model and a third observation family, in one module: Beverton-Holt growth, seen through Poisson counts."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numba
import numpy as np

from riverfit.fitting.network.dynamic import DynamicModel
from riverfit.fitting.network.parameters import Parameter
from riverfit.fitting.registry import Entry
from riverfit.fitting.sampling.native import native
from riverfit.fitting.statespace.families.base import Family
from riverfit.models.compiled import callback
from riverfit.models.lanes import WIDTH
from riverfit.models.pinned import unpin

ENTRY = Entry("toy", "A recovering population", "10.0000/synthetic", f"{__name__}:BevertonHolt")


@callback
def _poisson(_, given, derivatives):
    """By the trapezoid rule round the posterior mode. The derivatives are the posterior's cumulants, rescaled."""
    count, mean, variance = given[0], given[2], given[3]
    mode = math.log(count + 0.5)
    for _ in range(30):
        mode += min((count - math.exp(mode) - (mode - mean) / variance) / (math.exp(mode) + 1 / variance), 1.0)
    spacing = 0.5 / math.sqrt(math.exp(mode) + 1 / variance)
    peak = count * mode - math.exp(mode) - (mode - mean) ** 2 / (2 * variance)
    m0 = m1 = m2 = m3 = m4 = 0.0
    for point in range(-24, 17):
        d = point * spacing
        w = math.exp(count * (mode + d) - math.exp(mode + d) - (mode + d - mean) ** 2 / (2 * variance) - peak)
        m0, m1, m2, m3, m4 = m0 + w, m1 + w * d, m2 + w * d**2, m3 + w * d**3, m4 + w * d**4
    m1, m2, m3, m4 = m1 / m0, m2 / m0, m3 / m0, m4 / m0
    derivatives[0], derivatives[1] = (mode + m1 - mean) / variance, (m2 - m1**2 - variance) / variance**2
    derivatives[2] = (m3 - 3 * m1 * m2 + 2 * m1**3) / variance**3
    derivatives[3] = (m4 - 4 * m1 * m3 - 3 * m2**2 + 12 * m1**2 * m2 - 6 * m1**4) / variance**4
    return peak + math.log(m0 * spacing / math.sqrt(2 * math.pi * variance)) - math.lgamma(count + 1)


@dataclass(frozen=True)
class Count(Family):
    marginal = _poisson

    def encode(self, values, undetected):
        return values, np.ones(values.shape), np.zeros(values.shape, bool)

    def link(self, samples):
        return np.log(samples.value + 0.5)

    def sample(self, latent, rng):
        return np.where(np.isnan(latent), np.nan, rng.poisson(np.exp(np.nan_to_num(latent))))


@callback
def _step(data, parameters, given):
    levels, multiplier = numba.carray(given, (unpin(data)[0], WIDTH)), math.exp(parameters[1])
    for cell in range(len(levels)):
        for lane in range(WIDTH):
            levels[cell, lane] *= multiplier / (1 + (multiplier - 1) * levels[cell, lane] / parameters[2])
    return 1.0


@dataclass(frozen=True)
class BevertonHolt(DynamicModel):
    roles: ClassVar = {"population": []}
    process_names = ("births", "crowding")

    @classmethod
    def observation_family(cls, survey, cells):
        return Count()

    def prior_parameters(self):
        return [
            Parameter("noise", 0.2, 0.8, "ln count", "chance change in one step", lever=False),
            Parameter("growth", 0.3, 1.0, "per step", "when scarce"),
            Parameter("capacity", float(np.nanmax(self.panel.biomass)), 1.0, "", "where it settles"),
        ]

    def step(self, passing):
        return native(_step, (len(passing),), 0)

    def process_rates(self, draw, levels):
        return draw[1] * np.array([levels, -(levels**2) / draw[2]]).mean(axis=1)
