"""Synthetic river networks, from a text such as "tree:31" or "ocn:size=200,threshold=2"."""

from dataclasses import dataclass, replace

import numpy as np

from riverfit.fitting.network.sites import Site, numbered
from riverfit.fitting.progress import Progress, silent
from riverfit.models.networks import shapes
from riverfit.models.networks.optimal_channels import Recipe, anneal, lattice_river
from riverfit.models.networks.river import river
from riverfit.models.parameters import Parameters, listed_in, parameter

GENERATORS = ("tree", "line", "ring", "river", "random", "ocn")


@dataclass(frozen=True)
class Shape(Parameters):
    size: int = parameter(31, "reaches", "how many", low=1, high=2_000_000)
    branching: float = parameter(0.5, "", "of a random river", high=1)


def is_generator(text: str) -> bool:
    return text.partition(":")[0] in GENERATORS


def generate(text: str, rng: np.random.Generator, progress: Progress = silent) -> Site:
    """A number alone after the colon is the size."""
    kind, _, rest = text.partition(":")
    settings = dict((item if "=" in item else f"size={item}").split("=", 1) for item in listed_in(rest))
    if kind == "ocn":
        recipe = Recipe().changed(settings)
        return numbered(text, *lattice_river(anneal(recipe, rng, progress), recipe))
    shape = Shape().changed(settings)
    if kind == "ring":
        return numbered(text, replace(river(shapes.line(shape.size)), loops=shapes.ring_loops(shape.size)))
    below = {
        "tree": lambda: shapes.binary_tree(shape.size),
        "line": lambda: shapes.line(shape.size),
        "river": lambda: shapes.random_river(shape.size, shape.branching, rng),
        "random": lambda: shapes.random_tree(shape.size, rng),
    }[kind]()
    return numbered(text, river(below))
