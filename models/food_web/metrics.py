"""Graph measures of a local food web, and the null models that it is set against. `eaten` ends with the nutrient."""

import numpy as np

from riverfit.models.compiled import Flags, Floats
from riverfit.models.food_web.modularity import best_modularity

METRICS = ("richness", "link_density", "connectance", "modularity", "nestedness", "niche_overlap", "omnivory")
_LOUVAIN_RUNS, _MAX_REDRAWS = 10, 1000


def metrics(eaten: Flags, rng: np.random.Generator, as_written: bool = False) -> Floats:
    """`METRICS`, with NaN for the undefined.

    `as_written` counts species only, runs Louvain's method once, and takes nestedness among diets.
    """
    links = (eaten[:-1, :-1] if as_written else eaten).astype(float)
    nodes, count = len(links), links.sum()
    if not count:
        return np.array([nodes, *([0.0 if nodes else np.nan] * 2), *[np.nan] * 4])
    undirected = np.maximum(links, links.T) + np.diag(np.diag(links))
    orders = rng.random((1 if as_written else _LOUVAIN_RUNS, nodes)).argsort(axis=1)
    structure = best_modularity(undirected, orders), _nestedness(links.T if as_written else links), _overlap(links)
    return np.array([nodes, count / nodes, count / nodes**2, *structure, _omnivory(links)])


def local_web(eaten: Flags, present: Flags) -> Flags:
    """The nutrient is always there."""
    kept = np.append(present[:-1], True)
    return eaten[kept][:, kept]


def reshuffled(eaten: Flags, present: Flags, rng: np.random.Generator, as_written: bool = False) -> Flags:
    """As many species from the whole web at random, and unless `as_written`, as many of them nutrient feeders."""
    chosen, feeders = present.copy(), eaten[-1, :-1] & (not as_written)
    for kind in (np.flatnonzero(feeders), np.flatnonzero(~feeders)):
        chosen[kind] = rng.permutation(present[kind])
    return local_web(eaten, chosen)


def rewired(eaten: Flags, rng: np.random.Generator) -> Flags | None:
    """As many links at random, such that every species has food and the nutrient is eaten; None if that is too rare."""
    nodes, links = len(eaten), np.zeros(eaten.shape, bool)
    for _ in range(_MAX_REDRAWS):
        links[:, :-1] = rng.permutation(eaten[:, :-1].ravel()).reshape(nodes, -1)
        if links[:, :-1].any(axis=0).all() and links[-1].any():
            return links
    return None


def _nestedness(links: Floats) -> float:
    """UNODF of the rows (Cantor et al. 2017, doi:10.1371/journal.pone.0171691)."""
    rows = links[links.any(axis=1)]
    consumers = rows.sum(axis=1)
    nested = (rows @ rows.T / consumers[:, None])[consumers[:, None] < consumers].sum()
    return 2 * nested / (len(rows) * (len(links) - 1)) if len(links) > 1 else np.nan


def _overlap(links: Floats) -> float:
    """Horn's index, averaged over the pairs of resources."""
    rows = links[links.any(axis=1)]
    consumers, count = rows.sum(axis=1), len(rows)
    similarity = 2 * rows @ rows.T / (consumers[:, None] + consumers)
    return (similarity.sum() - count) / (count * (count - 1)) if count > 1 else np.nan


def _omnivory(links: Floats) -> float:
    """The mean over consumers of the standard deviation of their resources' trophic levels."""
    foods = links.sum(axis=0)
    diet = links.T / np.maximum(foods, 1)[:, None]
    system = np.eye(len(links)) - diet + np.diag(np.diag(diet))
    if np.linalg.det(system) < 1e-14:
        return np.nan
    level = np.linalg.solve(system, np.ones(len(links)))
    squares = (links.T * (level - (diet @ level)[:, None]) ** 2).sum(axis=1)
    return float(np.sqrt(squares / np.maximum(foods - 1, 1))[foods > 0].mean())
