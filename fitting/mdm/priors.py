"""The MDM's priors, which docs/methods.md lists in natural units, and how the sampler should move through them."""

import math
from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array
from scipy.special import ndtri

from riverfit.fitting.mdm.blocks import CONTRAST, LEVEL, WEIGHT, Block, Key
from riverfit.fitting.mdm.likelihood.density import FIELDS
from riverfit.fitting.mdm.setup import Constants, Setup
from riverfit.fitting.sampling.ridges import Weights
from riverfit.fitting.statespace.families.amount import SMALL_QUANTILE
from riverfit.fitting.summaries import mean_over_time
from riverfit.models.compiled import Floats, Integers
from riverfit.models.core.network import typical_distance
from riverfit.models.core.transport import STAY
from riverfit.models.mdm.community import DRIFT_MEMORY

CONSTANTS = Constants(SMALL_QUANTILE, 0.15, least_variation=0.05, reference_growth=0.7, drift_months=DRIFT_MEMORY)
RATE_PRIORS = {
    "growth": (math.log(CONSTANTS.reference_growth), 1.0),
    "dispersal_down": (math.log(0.08), 1.3),
    "dispersal_up": (math.log(0.04), 1.3),
}
"""Mean and standard deviation of the logarithm of the rate per month."""


def prior_blocks(setup: Setup) -> list[Block]:
    cells, panel, paths = setup.cells, setup.panel, setup.community.paths
    means, entries = mean_over_time(setup.family.link(setup.samples)), defaultdict(list)

    def add(name: str, key: Key, mean: float, sd: float, station_sd: float = 0.0) -> None:
        entries[name].append((key, mean, sd))
        for number in range(1, cells.present[setup.groups.index(key[0])].sum() if station_sd else 0):
            entries[name + CONTRAST].append(((*key, str(number)), 0.0, station_sd))

    for group, (name, spread) in enumerate(zip(setup.groups, setup.spread, strict=True)):
        key, members = (name,), np.flatnonzero(cells.group == group)
        for cell in members:
            level = (means[cell], spread) if setup.extended else (means[cell] + 1, 2.0)
            add(LEVEL, (name, panel.stations[cells.station[cell]]), *level)
        mean, sd = RATE_PRIORS["growth"]
        add("log_growth", key, mean, sd if setup.extended else 2 * sd)
        add("log_noise", key, math.log(0.6 * spread), 0.7, 0.3)
        add("logit_observation_share", key, -1.0, 1.3)
        lengths = paths.distance[(cells.group[paths.pattern.source] == group) & (paths.direction != STAY)]
        if len(lengths):
            add("log_dispersal_down", key, *RATE_PRIORS["dispersal_down"])
            add("log_dispersal_up", key, *RATE_PRIORS["dispersal_up"])
        if len(lengths) and not np.allclose(lengths, typical_distance(setup.network)):
            add("log_decay_down", key, math.log(0.4), 0.7)
            add("log_decay_up", key, math.log(0.4), 0.7)
        if not setup.extended:
            continue
        add("log_drift", key, math.log(0.5 * spread), 0.7)
        if len(members) > 1:
            add("logit_synchrony", key, -0.5, 1.2)
            add("logit_lasting_share", key, -2.2, 0.9)
        if np.isin(setup.community.competitors.target, members).any():
            add("log_competition", key, math.log(0.02), 1.2)
        for stress in setup.stresses:
            if stress.group == group:
                add(WEIGHT, (name, panel.drivers[stress.driver].name), -1.0, 2.0, 1.0)
        for shape in setup.shapes:
            if shape.groups is None or group in shape.groups:
                add(shape.block, (name, shape.label), 0.0, shape.sd * spread, shape.station_sd * spread)
    columns = {name: zip(*rows, strict=True) for name, rows in entries.items()}
    return [Block(name, list(keys), np.array(mean), np.array(sd)) for name, (keys, mean, sd) in columns.items()]


def prior_moments(setup: Setup) -> tuple[Floats, Floats]:
    """The mean and standard deviation of each entry of the vector."""
    mean, sd = np.hstack([[block.mean, block.sd] for block in setup.blocks])
    return mean, sd


def prior_draws(setup: Setup, count: int, rng: np.random.Generator) -> Floats:
    """A Latin hypercube, so that each entry's quantiles are exact."""
    mean, sd = prior_moments(setup)
    return mean + sd * rng.permuted(np.tile(ndtri((np.arange(count) + 0.5) / count)[:, None], len(mean)), axis=0)


def independent_sets(setup: Setup) -> list[Integers]:
    """Parameters with little correlation with those of other sets: each group's, unless competition is fixed at 1.

    Within a set, those of the whole river come before those of its stations.
    """
    groups = np.array([key[0] if setup.extended else "" for block in setup.blocks for key in block.keys])
    local = [block.name.endswith((CONTRAST, LEVEL)) for block in setup.blocks for _ in block.keys]
    order = np.argsort(local, kind="stable")
    return [order[groups[order] == group] for group in dict.fromkeys(groups)]


def stress_weights(setup: Setup) -> Weights | None:
    """If any are sampled: in terms of the standardised vector, for the sampler to straighten their ridges."""
    lead = np.flatnonzero([block.name == WEIGHT for block in setup.blocks for _ in block.keys])
    if not len(lead):
        return None
    (mean, sd), linear, stress = prior_moments(setup), setup.problem.linear, setup.stress_terms[0]
    terms = csr_array((linear.strength, linear.pattern.source, linear.pattern.start))[FIELDS * len(setup.cells) :]
    stresses, shapes = terms[: len(stress)], terms[len(stress) :]
    return Weights(csr_array(stresses * sd), stresses @ mean, stress, lead, abs(shapes).sum(axis=0) > 0)
