"""Louvain's method (Blondel et al. 2008, doi:10.1088/1742-5468/2008/10/P10008) for small, dense graphs.

It is most of the null models' time. igraph's is slower (`python -m benchmarks.speed modularity`), and draws from one
random generator for the whole process, so threads could not use it side by side from a seed.
"""

import numpy as np

from riverfit.models.compiled import Floats, Integers, inner, kernel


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
        total_degree, modularity = sums[0].sum(), 0.0
        for node in range(nodes):
            modularity += graph[node, node] / total_degree - (sums[0, node] / total_degree) ** 2
        best = max(best, modularity)
    return best


@inner
def _move_nodes(graph: Floats, order: Integers, module: Integers, sums: Floats) -> bool:
    """From a module each, move nodes to that of a neighbour while the modularity rises. Returns whether any moved."""
    degree, module_degree, links_to, total_degree = sums[0], sums[1], sums[2], 0.0
    for node in range(len(graph)):
        links = 0.0
        for other in range(len(graph)):
            links += graph[node, other]
        module[node], degree[node], module_degree[node], links_to[node] = node, links, links, 0.0
        total_degree += links
    moved, again = False, True
    while again:
        again = False
        for node in order:
            if degree[node] == 0.0:
                continue
            for other in range(len(graph)):
                if graph[node, other] > 0.0 and other != node:
                    links_to[module[other]] += graph[node, other]
            home = chosen = module[node]
            module_degree[home] -= degree[node]
            best_gain = links_to[home] - module_degree[home] * degree[node] / total_degree
            for other in order:
                if links_to[other] > 0.0:
                    gain, links_to[other] = links_to[other] - module_degree[other] * degree[node] / total_degree, 0.0
                    if gain > best_gain + 1e-12:
                        best_gain, chosen = gain, other
            module[node] = chosen
            module_degree[chosen] += degree[node]
            again |= chosen != home
        moved |= again
    return moved
