"""The physiology of algae: its priors, and the state of the pool that each draw implies.

The quotas of nitrogen and phosphorus follow Redfield's C:N:P of 106:16:1 by atoms, at 40 of carbon to 1 of pigment.
That of silicon lies between marine diatoms' 12 and freshwater diatoms' 74, near the latter (Conley et al. 1989,
doi:10.4319/lo.1989.34.1.0205). The half-saturation constants are those usual in river models (Bowie et al. 1985,
EPA/600/3-85/040).
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy.special import expit, ndtr

from riverfit.fitting.resources.pool import Pool
from riverfit.models.compiled import Floats

QUOTA, HALF_SATURATION, COMPOUND = slice(0, 3), slice(3, 6), slice(6, 9)
GAIN, DIATOMS, CHLOROPHYLL, AVAILABLE, FIXING, COUNT = range(9, 15)
"""Places in a vector of standardised parameters, whose priors are unit normals."""
_QUOTAS, _HALF_SATURATIONS = np.array([60.0, 7.2, 1.0]), np.array([80.0, 25.0, 5.0])
_GAIN = 1.0
_QUOTA_SD, _HALF_SATURATION_SD, _GAIN_SD, _CHLOROPHYLL_SD = 0.5, 0.8, 1.0, 1.0
"""Of the logarithms. The last is that of the mean chlorophyll, where algae are measured as something else."""
_CHANCE_OF_COMPOUND = 0.25


@dataclass(frozen=True)
class Traits:
    """Each begins with an axis of draws. The nutrients are silicon, nitrogen and phosphorus."""

    quota: Floats
    """Per nutrient: the ug that algae hold for each ug of chlorophyll."""
    half_saturation: Floats
    """Per nutrient, in ug/L."""
    gain: Floats
    """d ln B / d ln m, where m is the share of full growth that the scarcest nutrient allows."""
    diatoms: Floats
    """Their share of the algae that are not told apart, unless they are counted themselves."""
    available: Floats
    """The share of a total that algae can use, where nothing dissolved is measured."""
    fixing: Floats
    """1 if the cyanobacteria fix nitrogen, else 0."""

    def __getitem__(self, draws: slice | list[int] | np.ndarray) -> Self:
        return type(self)(*(getattr(self, field.name)[draws] for field in fields(self)))


def traits_of(z: Floats, pool: Pool) -> Traits:
    """From (draws, `COUNT`). Doubt about a unit goes into the quota and the half-saturation constant."""
    unit = np.ones((len(z), 3))
    for nutrient in pool.nutrients:
        compound = ndtr(z[:, COMPOUND][:, nutrient.number]) < _CHANCE_OF_COMPOUND
        unit[compound, nutrient.number] = nutrient.measuring[0].ambiguity
    chlorophyll = np.exp(_CHLOROPHYLL_SD * z[:, [CHLOROPHYLL]] * (not pool.exact))
    return Traits(
        _QUOTAS * np.exp(_QUOTA_SD * z[:, QUOTA]) * unit * chlorophyll,
        _HALF_SATURATIONS * np.exp(_HALF_SATURATION_SD * z[:, HALF_SATURATION]) * unit,
        _GAIN * np.exp(_GAIN_SD * z[:, GAIN]),
        expit(z[:, DIATOMS]),
        expit(0.5 + 0.8 * z[:, AVAILABLE]),
        (z[:, FIXING] > 0).astype(float),
    )


@dataclass(frozen=True)
class Samples:
    """The pool at some steps and stations, which run along the last axis."""

    algae: Floats
    diatoms: Floats
    cyanobacteria: Floats
    unnamed: Floats
    """These three are shares of `algae`. The last may be diatoms."""
    concentration: Floats
    """(nutrients, samples), as measured; NaN for one that is not."""
    whole: np.ndarray
    """Per nutrient: whether that is a total, which holds the algae too."""


@dataclass(frozen=True)
class State:
    """(draws, classes or nutrients, samples)"""

    shares: Floats
    bound: Floats
    """What the algae hold."""
    dissolved: Floats

    @property
    def supply(self) -> Floats:
        return self.dissolved + self.bound


def samples_of(pool: Pool, drivers: Floats, guilds: list[str], chosen: np.ndarray | None = None) -> Samples:
    """At the `chosen` (steps, stations); by default at all."""
    chosen = np.ones(pool.algae.shape, bool) if chosen is None else chosen
    diatoms, cyanobacteria, others = (
        pool.shares[np.array(guilds) == guild].sum(axis=0)[chosen]
        for guild in ("diatoms", "cyanobacteria", "other algae")
    )
    concentration, whole = np.full((3, len(diatoms)), np.nan), np.zeros(3, bool)
    for nutrient in pool.nutrients:
        concentration[nutrient.number] = nutrient.concentration(drivers)[chosen]
        whole[nutrient.number] = not nutrient.is_dissolved
    unnamed = np.clip(1 - cyanobacteria - others, 0, 1) * (not diatoms.any())
    return Samples(pool.algae[chosen], diatoms, cyanobacteria, unnamed, concentration, whole)


def state_of(samples: Samples, traits: Traits) -> State:
    """Of a total T, algae leave T exp(-quota B / T) dissolved, which is T - quota B until that nears zero."""
    diatoms = samples.diatoms + traits.diatoms[:, None] * samples.unnamed
    fixers = traits.fixing[:, None] * samples.cyanobacteria
    shares = np.stack([diatoms, np.maximum(1 - diatoms - fixers, 0), fixers], axis=1)
    bound = traits.quota[..., None] * samples.algae * shares.cumsum(axis=1)
    dissolved = np.repeat(samples.concentration[None], len(bound), axis=0)
    usable = traits.available[:, None, None] * samples.concentration[samples.whole]
    dissolved[:, samples.whole] = usable * np.exp(-np.minimum(bound[:, samples.whole] / usable, 6.0))
    return State(shares, bound, dissolved)


def saturation(state: State, traits: Traits) -> Floats:
    """(draws, nutrients, samples): Monod's S / (K + S); 1 for a nutrient that is not measured."""
    return np.nan_to_num(state.dissolved / (traits.half_saturation[..., None] + state.dissolved), nan=1.0)
