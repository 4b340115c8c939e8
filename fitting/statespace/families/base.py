"""What an observation family provides. The defaults suit a logarithmic link."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numba import types

from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.statespace.cells import Cells
from riverfit.fitting.summaries import LEVELS, Predictive, mean_over_time
from riverfit.models.compiled import Count, Flags, Floats, inner
from riverfit.models.pinned import call_native

_DOUBLES = types.CPointer(types.float64)
_RUNS = 1000
_START_WIDTH = 1.5
FAMILIES: dict[str, type["Family"]] = {}
"""By the name under which a fit saves each."""


class Samples(NamedTuple):
    """Observations as the filters take them. The arrays are (steps, cells)."""

    value: Floats
    """NaN marks a gap."""
    size: Floats
    """The number of trials, or the effort."""
    gaussian: Flags
    """Where the value is the latent level plus a normal error, and so needs no `marginal`."""
    marginal: Count
    """The address of the family's compiled `marginal`."""


@dataclass(frozen=True)
class Family(ABC):
    """Its fields are what it has learned from the record, and are saved with a fit. Arrays end with the cells.

    A `latent` value is a level on the scale of the link. A normal observation error, if the model has one, is part of
    it: for counts, that gives overdispersion.
    """

    logit: ClassVar[bool] = False
    """Whether levels are shares with a logit link. Otherwise the link is the logarithm."""
    marginal: ClassVar[Callable[[Any], Any]]
    """A `callback` (unused, given, derivatives) -> ln Z, where Z is the sample's likelihood averaged over a normal
    latent value. `given` holds the sample's value and size, and that normal's mean and variance. `derivatives` receives
    the first four of ln Z with respect to the mean: two for the filters' moment matching, and two more for a gradient.
    """

    def __init_subclass__(cls) -> None:
        FAMILIES[cls.__name__] = cls

    @abstractmethod
    def encode(self, values: Floats, undetected: Flags) -> tuple[Floats, Floats, Flags]:
        """The `value`, `size` and `gaussian` of `Samples`, from a record that begins with the one that was fitted."""

    @abstractmethod
    def link(self, samples: Samples) -> Floats:
        """A finite estimate of the latent value from each sample alone, for the scales of priors."""

    @abstractmethod
    def sample(self, latent: Floats, rng: np.random.Generator) -> Floats:
        """A new sample for each latent value, in the user's units."""

    def check(self, panel: Panel, files: str) -> None:  # noqa: B027
        """Raise `InputError` for values that the family cannot have."""

    def samples(self, panel: Panel, cells: Cells) -> Samples:
        address = type(self).marginal(types.float64(_DOUBLES, _DOUBLES, _DOUBLES)).address
        return Samples(*self.encode(cells.select(panel.biomass), cells.select(panel.undetected)), address)

    def initial_state(self, samples: Samples, cells: Cells) -> tuple[Floats, Floats]:
        """A wide prior for the first latent state: its mean (groups, stations) and its standard deviation by group."""
        latent = cells.grid(self.link(samples))
        overall = np.nanmean(latent, axis=(0, 2))[:, None]
        return overall + mean_over_time(latent - overall), _START_WIDTH * np.nanstd(latent, axis=(0, 2))

    def level(self, latent: Floats) -> Floats:
        """The inverse link."""
        return np.exp(latent)

    def summarise(self, runs: np.ndarray, rng: np.random.Generator) -> Predictive:
        """From latent values of (runs, steps, cells)."""
        samples = self.sample(runs, rng)
        return Predictive(np.quantile(samples, LEVELS, axis=0), samples.mean(axis=0))

    def summarise_normal(self, mean: Floats, sd: Floats, rng: np.random.Generator) -> Predictive:
        """From the moments of a normal latent value."""
        return self.summarise(rng.normal(mean, sd, (_RUNS, *mean.shape)), rng)

    def to_score(self, values: Floats) -> Floats:
        """To the scale on which forecasts are scored."""
        return np.log1p(values)

    def from_score(self, scores: Floats) -> Floats:
        """Back again, to the nearest value that a sample can have."""
        return np.maximum(np.expm1(scores), 0.0)

    def response(self, samples: Samples) -> Floats:
        """The samples on the scale on which they are averaged, for trends and attribution."""
        return self.link(samples)

    def expected_response(self, samples: Samples, sd: Floats | None = None) -> Callable[[np.ndarray], Floats]:
        """From latent values, to the mean `response` of such samples. `sd` is that of their scatter, if any is left."""
        return np.asarray

    def relative_change(self, before: Floats, difference: Floats) -> Floats:
        """The change in level, as a fraction, that a `difference` in the mean response stands for."""
        return np.expm1(difference)


@inner
def log_marginal(samples: Samples, t: int, cell: int, mean: float, variance: float, work: Floats) -> float:
    """Call the family's `marginal` for one sample. `work` is (2, 4), and its second row receives the derivatives."""
    work[0, 0], work[0, 1], work[0, 2], work[0, 3] = samples.value[t, cell], samples.size[t, cell], mean, variance
    return call_native(samples.marginal, 0, work[0], work[1])
