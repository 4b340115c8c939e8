"""How a survey's result follows from its latent level: as an index, an amount, a count, or presence."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import expit, gammaln, log_expit, log_ndtr

from riverfit.models.compiled import Flags, Floats

HALF_A_COUNT = 0.5


@dataclass(frozen=True)
class Outcomes:
    """One group's, by visit."""

    value: Floats
    """NaN where it was not looked for. A count is that of all replicates, and presence the share of them."""
    size: Floats
    """The effort, as a multiple of the usual; or for presence, the number of replicates."""
    undetected: Flags
    """Where the value is a limit that the truth lies below."""

    def __getitem__(self, rows: np.ndarray) -> "Outcomes":
        return Outcomes(self.value[rows], self.size[rows], self.undetected[rows])


@dataclass(frozen=True)
class Likelihood(ABC):
    """Its `spread` is the standard deviation of a sample about the latent level, on the latent scale."""

    least: float = -np.inf
    most: float = np.inf
    """The bounds of an index. For an amount, `least` is what is added to it before its logarithm is taken."""

    points: ClassVar[bool] = False
    """Whether a change is a difference, and not a percentage."""
    dispersed: ClassVar[bool] = True

    @abstractmethod
    def log_density(self, seen: Outcomes, latent: Floats, spread: float) -> Floats:
        """`latent` ends with the axis of visits."""

    @abstractmethod
    def link(self, seen: Outcomes) -> Floats:
        """A finite estimate of the latent level from each sample alone."""

    @abstractmethod
    def level(self, latent: Floats) -> Floats:
        """The typical result at the usual effort."""

    @abstractmethod
    def sample(self, latent: Floats, size: Floats, spread: float, rng: np.random.Generator) -> Floats: ...

    def is_gaussian(self, seen: Outcomes) -> bool:
        return False

    def variance(self, seen: Outcomes) -> Floats | float:
        """Of `link`, besides the square of the spread."""
        return 0.0

    def to_score(self, values: Floats) -> Floats:
        """To the scale on which forecasts are scored."""
        return values


@dataclass(frozen=True)
class Index(Likelihood):
    """Normal on its own scale. A share that is exactly at a bound is censored there (a Tobit likelihood)."""

    points = True

    def link(self, seen: Outcomes) -> Floats:
        return seen.value

    def _censored(self, seen: Outcomes) -> tuple[Flags, Flags]:
        return seen.undetected | (seen.value <= self.least), seen.value >= self.most

    def is_gaussian(self, seen: Outcomes) -> bool:
        return not np.any(self._censored(seen))

    def log_density(self, seen: Outcomes, latent: Floats, spread: float) -> Floats:
        z, (below, above) = (self.link(seen) - latent) / spread, self._censored(seen)
        density = -0.5 * z**2 - np.log(spread)
        density[..., below], density[..., above] = log_ndtr(z[..., below]), log_ndtr(-z[..., above])
        return density

    def level(self, latent: Floats) -> Floats:
        return np.clip(latent, self.least, self.most)

    def sample(self, latent: Floats, size: Floats, spread: float, rng: np.random.Generator) -> Floats:
        return self.level(rng.normal(latent, spread))


@dataclass(frozen=True)
class Amount(Index):
    """Log-normal per unit of effort. A zero is censored at the least amount that is usually found."""

    points = False

    def link(self, seen: Outcomes) -> Floats:
        return np.log(np.where(seen.value > 0, seen.value / seen.size, self.least / 2) + self.least)

    def _censored(self, seen: Outcomes) -> tuple[Flags, Flags]:
        return seen.undetected | (seen.value <= 0), seen.value < 0

    def level(self, latent: Floats) -> Floats:
        return np.maximum(np.exp(latent) - self.least, 0.0)

    def sample(self, latent: Floats, size: Floats, spread: float, rng: np.random.Generator) -> Floats:
        drawn = self.level(rng.normal(latent, spread))
        return size * drawn * (drawn > self.least / 2)

    def to_score(self, values: Floats) -> Floats:
        return np.log(values + max(self.least, 1e-9))


@dataclass(frozen=True)
class Count(Likelihood):
    """Negative binomial, with the logarithm of effort as an offset. The spread is the coefficient of variation."""

    def log_density(self, seen: Outcomes, latent: Floats, spread: float) -> Floats:
        shape, logs = spread**-2, latent + np.log(seen.size * spread**2)
        constant = gammaln(seen.value + shape) - gammaln(shape)
        return constant + seen.value * logs - (seen.value + shape) * np.logaddexp(0, logs)

    def link(self, seen: Outcomes) -> Floats:
        return np.log((seen.value + HALF_A_COUNT) / seen.size)

    def variance(self, seen: Outcomes) -> Floats:
        return 1 / (seen.value + HALF_A_COUNT)

    def level(self, latent: Floats) -> Floats:
        return np.exp(latent)

    def sample(self, latent: Floats, size: Floats, spread: float, rng: np.random.Generator) -> Floats:
        mean = size * np.exp(np.minimum(latent, 25)) * rng.gamma(spread**-2, spread**2, latent.shape)
        return rng.poisson(mean).astype(float)

    def to_score(self, values: Floats) -> Floats:
        return np.log1p(values)


@dataclass(frozen=True)
class Presence(Likelihood):
    """Binomial over the replicates, with a logit link. Its level is the chance of being found, in percent."""

    points, dispersed = True, False

    def log_density(self, seen: Outcomes, latent: Floats, spread: float) -> Floats:
        return seen.size * (log_expit(-latent) + seen.value * latent)

    def link(self, seen: Outcomes) -> Floats:
        return np.log((seen.value * seen.size + 0.3) / ((1 - seen.value) * seen.size + 0.3))

    def variance(self, seen: Outcomes) -> Floats:
        return 5 / seen.size

    def level(self, latent: Floats) -> Floats:
        return 100 * expit(latent)

    def sample(self, latent: Floats, size: Floats, spread: float, rng: np.random.Generator) -> Floats:
        return rng.binomial(size.astype(int), expit(latent)) / size


LIKELIHOODS: dict[str, type[Likelihood]] = {"index": Index, "amount": Amount, "count": Count, "presence": Presence}
