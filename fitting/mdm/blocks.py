"""The sampler's vector, in named blocks, and the design matrix that spreads it over the cells and terms.

A quantity that varies by station is a river-wide value plus orthonormal contrasts between stations, so the two never
trade off against each other.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from riverfit.fitting.mdm.likelihood import density as at
from riverfit.fitting.mdm.likelihood.density import LinearMap
from riverfit.models.compiled import Floats, Integers
from riverfit.models.core.coupling import coupling

LEVEL, WEIGHT, CONTRAST = "log_level", "latent_weight", "_contrast"
Key = tuple[str, ...]
"""A group; then a station, driver or harmonic where the entry has one; then the number of a contrast."""


@dataclass(frozen=True)
class Block:
    """A named run of the sampler's vector, whose entries have independent normal priors."""

    name: str
    keys: list[Key]
    mean: Floats
    sd: Floats

    @property
    def labels(self) -> list[str]:
        return [" | ".join(key) for key in self.keys]

    @property
    def dimension(self) -> str:
        return f"{self.name}_of"


@dataclass(frozen=True)
class Quantity:
    """What a block is in natural units. Its `field` is the row of the kernels' `local` values that it sets."""

    name: str
    scale: str
    field: int | None
    unit: str
    meaning: str

    @property
    def block(self) -> str:
        return {"capacity": LEVEL, "stress_weight": WEIGHT}.get(self.name, f"{self.scale}_{self.name}")


_MONTHLY, _BY_LINK, _LN = "per month", "per median link", "ln biomass"
QUANTITIES = (
    Quantity("growth", "log", at.GROWTH, _MONTHLY, "r: how fast biomass returns to the level that conditions allow"),
    Quantity(
        "capacity", "log", at.LEVEL, "", "where biomass settles under usual conditions; K in the published structure"
    ),
    Quantity("dispersal_down", "log", at.DOWN, _MONTHLY, "rate of moving downstream over the median link"),
    Quantity("dispersal_up", "log", at.UP, _MONTHLY, "rate of moving upstream over the median link"),
    Quantity("decay_down", "log", at.DECAY_DOWN, _BY_LINK, "how fast downstream movement falls with distance"),
    Quantity("decay_up", "log", at.DECAY_UP, _BY_LINK, "how fast upstream movement falls with distance"),
    Quantity("competition", "log", at.COMPETITION, "", "c: how much the other groups hold this one back"),
    Quantity("stress_weight", "softplus", None, "", "w: how much a driver's stress counts, averaged over stations"),
    Quantity("noise", "log", at.NOISE, _LN, "unexplained variation in one step, observation error included"),
    Quantity("observation_share", "logit", at.ERROR_SHARE, "", "the share of that variance which is observation error"),
    Quantity("synchrony", "logit", at.SYNCHRONY, "", "the share of the rest which all stations have in common"),
    Quantity("lasting_share", "logit", at.LASTING, "", "the share of a common shock that stays in the capacity"),
    Quantity("drift", "log", at.DRIFT, _LN, "long-run standard deviation of the slow drift in capacity"),
)


@cache
def contrasts(places: range) -> list[tuple[list[int], list[float]]]:
    """An orthonormal (Haar) basis of the vectors that add up to zero: each half against the other, and so on within."""
    if len(places) < 2:
        return []
    left, right = places[: len(places) // 2], places[len(places) // 2 :]
    size = math.sqrt(len(left) * len(right) / len(places))
    strength = [size / len(left)] * len(left) + [-size / len(right)] * len(right)
    return [(list(places), strength), *contrasts(left), *contrasts(right)]


def linear_map(blocks: Sequence[Block], rows_of: Callable[[str, Key], Integers], fixed: Floats) -> LinearMap:
    """`rows_of` a block's name and key are those of `local` that it sets. Rows that none sets stay `fixed`."""
    rows, strengths = [], []
    for block in blocks:
        for key in block.keys:
            if block.name.endswith(CONTRAST):
                every = rows_of(block.name.removesuffix(CONTRAST), key[:-1])
                places, strength = contrasts(range(len(every)))[int(key[-1]) - 1]
                rows.append(every[places])
                strengths += strength
            else:
                rows.append(rows_of(block.name, key))
                strengths += [1.0] * len(rows[-1])
    targets, columns = np.concatenate(rows), np.repeat(np.arange(len(rows)), list(map(len, rows)))
    (pattern, order), constant = coupling(columns, targets, len(fixed)), fixed.copy()
    constant[targets] = 0.0
    return LinearMap(pattern, np.array(strengths)[order], constant)
