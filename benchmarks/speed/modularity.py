"""The best of ten runs of Louvain's method on each of 200 local webs, as the null models need it for every draw."""

from collections.abc import Iterator

import igraph
import numpy as np

from benchmarks.speed.timing import Row, agreed, least_seconds
from riverfit.models.food_web.metrics import local_web
from riverfit.models.food_web.modularity import best_modularity
from riverfit.models.food_web.webs import niche_web

_RUNS = 10


def compare() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    webs = [local_web(niche_web(99, 0.1, rng, rng).eaten, rng.random(100) < 0.5) for _ in range(200)]
    links = [(eaten | eaten.T) + np.diag(np.diag(eaten) * 1.0) for eaten in webs]

    def ours() -> list[float]:
        return [best_modularity(matrix, rng.random((_RUNS, len(matrix))).argsort(axis=1)) for matrix in links]

    def theirs() -> list[float]:
        graphs = (igraph.Graph(len(matrix), np.argwhere(np.triu(matrix)).tolist()) for matrix in links)
        return [max(graph.community_multilevel().modularity for _ in range(_RUNS)) for graph in graphs]

    checked = agreed("gap in mean modularity", abs(float(np.mean(ours()) - np.mean(theirs()))), 0.002)
    taken, peer = least_seconds(ours, theirs)
    yield Row("Modularity of 200 local webs", "igraph", taken, peer, None, checked)
