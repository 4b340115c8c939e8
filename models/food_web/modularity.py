"""Louvain's method (Blondel et al. 2008, doi:10.1088/1742-5468/2008/10/P10008) for small, dense graphs.

The null models need it millions of times, on several threads and from a seed, which igraph's cannot give.
"""

import numpy as np

from riverfit.models.arrays import Floats, Integers
from riverfit.models.compiled import inner, kernel


@kernel
def best_modularity(links: Floats, orders: Integers) -> float:
    """`links` is symmetric, with 2 for a loop. Each row of `orders` is the order in which one run visits the nodes."""
    nodes, best = len(links), -1.0
    module, sums = np.empty(nodes, np.int64), np.empty((3, nodes))
    for order in orders:
        graph = links.copy()
        while _move_nodes(graph, order, module, sums):
            merged = np.zeros((nodes, nodes))
            for i in range(nodes):
                for j in range(nodes):
                    merged[module[i], module[j]] += graph[i, j]
            graph = merged
        ends, modularity = sums[0].sum(), 0.0
        for node in range(nodes):
            modularity += graph[node, node] / ends - (sums[0, node] / ends) ** 2
        best = max(best, modularity)
    return best


@inner
def _move_nodes(graph: Floats, order: Integers, module: Integers, sums: Floats) -> bool:
    """From a module each, move nodes to that of a neighbour while the modularity rises. Returns whether any moved."""
    degree, size, towards, ends = sums[0], sums[1], sums[2], 0.0
    for node in range(len(graph)):
        own = 0.0
        for other in range(len(graph)):
            own += graph[node, other]
        module[node], degree[node], size[node], towards[node] = node, own, own, 0.0
        ends += own
    moved, again = False, True
    while again:
        again = False
        for node in order:
            if degree[node] == 0.0:
                continue
            for other in range(len(graph)):
                if graph[node, other] > 0.0 and other != node:
                    towards[module[other]] += graph[node, other]
            home = chosen = module[node]
            size[home] -= degree[node]
            most = towards[home] - size[home] * degree[node] / ends
            for other in order:
                if towards[other] > 0.0:
                    gain, towards[other] = towards[other] - size[other] * degree[node] / ends, 0.0
                    if gain > most + 1e-12:
                        most, chosen = gain, other
            module[node] = chosen
            size[chosen] += degree[node]
            again |= chosen != home
        moved |= again
    return moved
