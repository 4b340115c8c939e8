"""The metaweb: who eats whom in the whole river, from a table of diets or from the niche model."""

from typing import NamedTuple

import numpy as np

from riverfit.models.compiled import Flags, Floats

NUTRIENT_MASS = 2e-5
_FEEDER_SHARE = 0.05


class Web(NamedTuple):
    """The last node is the nutrient."""

    mass: Floats
    """In kg."""
    eaten: Flags
    """[i, j] means that j eats i."""


def web(mass: Floats, eaten: Flags, feeders: Flags) -> Web:
    """From the species alone, and which of them eat the nutrient."""
    links = np.zeros((len(mass) + 1,) * 2, bool)
    links[:-1, :-1], links[-1, :-1] = eaten, feeders
    return Web(np.append(mass, NUTRIENT_MASS), links)


def niche_web(
    species: int,
    connectance: float,
    for_mass: np.random.Generator,
    for_diets: np.random.Generator,
    on_mass: bool = False,
) -> Web:
    """A niche model (Williams and Martinez 2000, doi:10.1038/35004572), heaviest species first.

    With `on_mass`, diets lie on the axis of body mass and the beta draw is their radius, as the article's text has it.
    """
    mass = np.sort(for_mass.lognormal(np.log(0.01), np.log(10), species))[::-1]
    niche = mass if on_mass else np.sort(for_diets.random(species))[::-1]
    radius = niche * for_diets.beta(200 * connectance, 100 * (1 - 2 * connectance), species) / (1 if on_mass else 2)
    eaten = np.abs(niche[:, None] - for_diets.uniform(radius, niche)) <= radius
    feeders = (eaten & ~np.eye(species, dtype=bool)).sum(axis=0) == 0
    lacking = max(round(_FEEDER_SHARE * species), 1) - feeders.sum()
    feeders[np.flatnonzero(~feeders)[::-1][: max(lacking, 0)]] = True
    return web(mass, eaten, feeders)
