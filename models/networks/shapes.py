"""Simple networks, as the reach below each reach. Reach 0 is the outlet."""

import numpy as np

from riverfit.models.compiled import Integers
from riverfit.models.core.network import OUTLET


def binary_tree(reaches: int) -> Integers:
    return (np.arange(reaches) - 1) // 2


def line(reaches: int) -> Integers:
    return np.arange(reaches) - 1


def ring_loops(reaches: int) -> tuple[tuple[int, int], ...]:
    """The links that turn a `line` into a ring in which each patch meets the two nearest on either side."""
    pairs = {tuple(sorted((patch, (patch + gap) % reaches))) for patch in range(reaches) for gap in (1, 2)}
    return tuple((high, low) for low, high in sorted(pairs) if high - low > 1)


def random_river(reaches: int, branching: float, rng: np.random.Generator) -> Integers:
    """Grown from the outlet: a random source gets two reaches above it with probability `branching`, or else one.

    Sources nearest the outlet grow first, so that 0 gives the line and 1 the binary tree.
    """
    below, sources = [OUTLET], [0]
    while len(below) < reaches:
        level, sources = rng.permutation(sources), []
        for source in level:
            for _ in range(1 + (rng.random() < branching)):
                sources.append(len(below))
                below.append(int(source))
    return np.array(below[:reaches])


def random_tree(reaches: int, rng: np.random.Generator) -> Integers:
    """Uniform among all labelled trees, from a Prüfer sequence; the same as a connected Erdős-Rényi graph."""
    from igraph import Graph

    # Reach 0 takes the last label, which decoding never removes.
    tree = Graph.Prufer(((rng.integers(reaches, size=max(reaches - 2, 0)) - 1) % reaches).tolist())
    parents = np.array(tree.bfs(reaches - 1)[2][: reaches - 1], dtype=int)
    return np.append(OUTLET, (parents + 1) % reaches)
