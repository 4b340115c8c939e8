"""Variability, minima and synchrony of the consumer-resource model, over the last tenth of runs from random starts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from riverfit.models.compiled import Floats
from riverfit.models.consumer_resource.dynamics import Patches, course
from riverfit.models.lanes import WIDTH

_STRETCH, _COMPARED, _SYNCHRONOUS = 200, 20, 0.01


class Measures(NamedTuple):
    """Of `WIDTH` runs, which are the last axis. The first is the resource, then the consumer."""

    mean: Floats
    variation: Floats
    """The coefficient of variation in each patch; 0 where there is nothing."""
    minimum: Floats
    regional_minimum: Floats
    clusters: Floats
    """Sets of patches in step, as a share of the patches."""
    last: Floats
    """The final stretch of states."""


def measure(model: Patches, duration: int, rng: np.random.Generator, progress: Callable[[float], None]) -> Measures:
    patches, measured = len(model.phi), duration // 10
    state, sums = rng.uniform(0.2, 1.8, (2 * patches, WIDTH)), np.zeros((2, 2, patches, WIDTH))
    minimum, regional = np.full(sums.shape[1:], np.inf), np.full((2, WIDTH), np.inf)
    for left in range((duration - 1) // _STRETCH * _STRETCH, -1, -_STRETCH):
        last = course(model, state, min(_STRETCH, duration - left))
        if left < measured:
            states = last[-(measured - left) :].reshape(-1, 2, patches, WIDTH)
            sums += states.sum(axis=0), (states**2).sum(axis=0)
            minimum = np.minimum(minimum, states.min(axis=0))
            regional = np.minimum(regional, states.sum(axis=2).min(axis=0))
        progress(1 - left / duration)
    mean, square = sums / measured
    variation = np.sqrt(np.maximum(square - mean**2, 0)) / np.maximum(mean, 1e-100)
    tracks = last[-_COMPARED:].reshape(-1, patches, WIDTH).T
    return Measures(mean, variation, minimum, regional, np.array([clusters(run) for run in tracks]) / patches, last)


def clusters(tracks: Floats) -> int:
    """The number of single-linkage clusters of the rows: any two that stay within 0.01 of each other are joined."""
    pairs = KDTree(tracks).query_pairs(_SYNCHRONOUS, p=np.inf, output_type="ndarray")
    return int(connected_components(coo_array((np.ones(len(pairs)), pairs.T), (len(tracks),) * 2), directed=False)[0])
