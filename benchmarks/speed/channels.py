"""An Optimal Channel Network of 400 x 400 cells, from the start "V", with 40 moves per cell."""

from collections.abc import Iterator

import numpy as np
from PyOCN import OCN

from benchmarks.speed.timing import Row, agreed, seconds
from riverfit.models.networks.optimal_channels import Recipe, anneal, drained


def compare() -> Iterator[Row]:
    recipe, rng, found = Recipe(size=400, start="V", outlet=0.5), np.random.default_rng(0), []
    anneal(Recipe(size=20), rng)
    ours = seconds(lambda: found.append(anneal(recipe, rng)))
    peer = OCN.from_net_type("V", (recipe.size,) * 2, random_state=0)
    moves = int(recipe.sweeps * recipe.size**2)
    theirs = seconds(lambda: peer.fit(cooling_rate=recipe.cooling, n_iterations=moves))
    own, other = np.sqrt(drained(found[0])).mean(), peer.energy / recipe.size**2
    agreed("our energy is higher by", own / other - 1, 0.02)
    yield Row("Channel network, 400 x 400", "PyOCN", ours, theirs, 2, f"energy per cell {own:.3f} against {other:.3f}")
