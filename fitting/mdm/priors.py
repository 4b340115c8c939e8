"""The priors, and how the sampler's vector maps onto cells and terms.

Every entry of the vector has an independent normal prior. A quantity that varies by station is a river-wide value
plus orthonormal contrasts between stations, so the two never trade off against each other.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from riverfit.fitting.mdm.likelihood import density
from riverfit.fitting.mdm.likelihood.density import FIELDS, LinearMap
from riverfit.fitting.mdm.setup import Setup
from riverfit.fitting.mdm.terms import shapes
from riverfit.fitting.structure import mean_over_time
from riverfit.models.arrays import Floats, Integers
from riverfit.models.core.coupling import coupling
from riverfit.models.core.transport import STAY

UNIT_WEIGHT = math.log(math.e - 1)
"""Where softplus is 1."""
_ABSENT = -60.0
RATE_PRIORS = {
    "growth": (math.log(density.USUAL_GROWTH), 1.0),
    "dispersal_down": (math.log(0.08), 1.3),
    "dispersal_up": (math.log(0.04), 1.3),
}
"""Mean and standard deviation of the logarithm of the rate per month."""

Key = tuple[str, ...]
"""A group, then a station, driver or harmonic where the entry has one."""


@dataclass(frozen=True)
class Block:
    """A named run of the sampler's vector."""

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
class Prior:
    blocks: list[Block]
    linear: LinearMap

    @property
    def mean(self) -> Floats:
        return np.concatenate([block.mean for block in self.blocks])

    @property
    def sd(self) -> Floats:
        return np.concatenate([block.sd for block in self.blocks])

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """A Latin hypercube, so that each entry's quantiles are exact."""
        even = np.tile(ndtri((np.arange(count) + 0.5) / count)[:, None], len(self.mean))
        return self.mean + self.sd * rng.permuted(even, axis=0)


@dataclass(frozen=True)
class _Entry:
    key: Key
    mean: float
    sd: float
    rows: Integers
    strength: Floats


@dataclass
class _Builder:
    blocks: dict[str, list[_Entry]] = field(default_factory=dict)

    def add(self, name: str, key: Key, rows: Integers, mean: float, sd: float, strength: ArrayLike = 1.0) -> None:
        entry = _Entry(key, mean, sd, rows, np.broadcast_to(np.asarray(strength, dtype=float), rows.shape))
        self.blocks.setdefault(name, []).append(entry)

    def add_varying(self, name: str, key: Key, rows: Integers, mean: float, sd: float, station_sd: float) -> None:
        self.add(name, key, rows, mean, sd)
        for number, (places, strength) in enumerate(contrasts(range(len(rows))) if station_sd else [], start=1):
            self.add(f"{name}_contrast", (*key, str(number)), rows[places], 0.0, station_sd, strength)

    def finish(self, constant: Floats) -> Prior:
        blocks = [
            Block(name, [e.key for e in run], np.array([e.mean for e in run]), np.array([e.sd for e in run]))
            for name, run in self.blocks.items()
        ]
        entries = [entry for run in self.blocks.values() for entry in run]
        rows = np.concatenate([entry.rows for entry in entries])
        columns = np.repeat(np.arange(len(entries)), [len(entry.rows) for entry in entries])
        pattern, order = coupling(columns, rows, len(constant))
        constant[rows] = 0.0
        return Prior(blocks, LinearMap(pattern, np.concatenate([e.strength for e in entries])[order], constant))


def contrasts(places: Sequence[int]) -> list[tuple[list[int], list[float]]]:
    """An orthonormal basis of the vectors that add up to zero: each half against the other, and so on within."""
    if len(places) < 2:
        return []
    left, right = places[: len(places) // 2], places[len(places) // 2 :]
    size = math.sqrt(len(left) * len(right) / len(places))
    strength = [size / len(left)] * len(left) + [-size / len(right)] * len(right)
    return [(list(places), strength), *contrasts(left), *contrasts(right)]


def build_prior(setup: Setup) -> Prior:
    """docs/methods.md lists these priors in natural units."""
    cells, panel, extended = setup.cells, setup.panel, setup.structure == "extended"
    n, stresses, beside = len(cells.group), len(setup.stress_cell), shapes(setup)
    means = mean_over_time(setup.observed(panel))
    route_group, builder = cells.group[cells.paths.pattern.source], _Builder()

    for group, (variable, spread) in enumerate(zip(panel.groups, setup.spread(), strict=True)):
        name, own = (variable.name,), np.flatnonzero(cells.group == group)
        rows = own + n * np.arange(FIELDS)[:, None]
        for cell in own:
            key = (*name, panel.stations[cells.station[cell]])
            mean, sd = (means[cell], spread) if extended else (means[cell] + 1, 2.0)
            builder.add("log_level", key, np.array([density.LEVEL * n + cell]), mean, sd)
        mean, sd = RATE_PRIORS["growth"]
        builder.add("log_growth", name, rows[density.GROWTH], mean, sd if extended else 2 * sd)
        builder.add_varying("log_noise", name, rows[density.NOISE], math.log(0.6 * spread), 0.7, 0.3)
        builder.add("logit_observation_share", name, rows[density.OBSERVATION_SHARE], -1.0, 1.3)
        lengths = cells.paths.distance[(route_group == group) & (cells.paths.direction != STAY)]
        if len(lengths):
            builder.add("log_dispersal_down", name, rows[density.DOWN], *RATE_PRIORS["dispersal_down"])
            builder.add("log_dispersal_up", name, rows[density.UP], *RATE_PRIORS["dispersal_up"])
        if len(lengths) and not np.allclose(lengths, setup.typical_distance):
            builder.add("log_decay_down", name, rows[density.DECAY_DOWN], math.log(0.4), 0.7)
            builder.add("log_decay_up", name, rows[density.DECAY_UP], math.log(0.4), 0.7)
        if not extended:
            continue
        builder.add("log_drift", name, rows[density.DRIFT], math.log(0.5 * spread), 0.7)
        if len(own) > 1:
            builder.add("logit_synchrony", name, rows[density.SYNCHRONY], -0.5, 1.2)
            builder.add("logit_lasting_share", name, rows[density.LASTING], -2.2, 0.9)
        if np.isin(cells.rivals.target, own).any():
            builder.add("log_competition", name, rows[density.COMPETITION], math.log(0.02), 1.2)
        for pair, (responding, driver) in enumerate(setup.niches.responding()):
            if responding == group:
                key, terms = (*name, panel.drivers[driver].name), np.flatnonzero(setup.stress_pair == pair)
                builder.add_varying("latent_weight", key, FIELDS * n + terms, -1.0, 2.0, 1.0)
        for number, shape in enumerate(beside):
            key, places = (*name, shape.label), FIELDS * n + stresses + number * n + own
            builder.add_varying(shape.block, key, places, 0.0, shape.sd * spread, shape.station_sd * spread)

    fixed = np.full((FIELDS, n), _ABSENT)
    fixed[density.COMPETITION] = _ABSENT if extended else 0.0
    return builder.finish(np.concatenate([fixed.ravel(), np.full(stresses, UNIT_WEIGHT), np.zeros(len(beside) * n)]))
