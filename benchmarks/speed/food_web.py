"""A food web of 100 nodes on 236 reaches, run until it settles.

The peer is the explicit Runge-Kutta 3(2) pair of Bogacki and Shampine, compiled, over our own rates, with the authors'
tolerances. It runs the first window in full. For the rest, a day is timed at several points of our run.
"""

import math
from collections.abc import Iterator

import numpy as np

from benchmarks.speed.timing import Row, agreed, least_seconds, real_file, seconds
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.networks.food_webs import read_webs
from riverfit.fitting.network.sites import read_site
from riverfit.models.compiled import Floats, kernel
from riverfit.models.food_web.dynamics import (
    DAY,
    EXTINCT,
    START,
    WINDOW_DAYS,
    Community,
    community,
    land_richness,
    rates,
    windows,
)
from riverfit.models.food_web.parameters import Rates
from riverfit.models.food_web.webs import niche_web, web
from riverfit.models.networks.river import river
from riverfit.models.networks.shapes import random_river


def compare() -> Iterator[Row]:
    network, webs = (real_file(f"published/foodweb_{name}.csv") for name in ("network", "metawebs"))
    rng, given = np.random.default_rng(0), Rates()
    if network and webs:
        reaches, diets = read_site(network, None, DataLog()).river, read_webs(webs, DataLog())[0]
        whole = web(diets.mass, diets.eaten[:-1], diets.eaten[-1])
    else:
        reaches = river(random_river(236, 0.5, rng))
        whole = niche_web(given.species, given.connectance, rng, rng, False)
    model = community(reaches, whole, given, land_richness(reaches, "downstream", rng), np.ones(len(reaches)))
    states = [state.copy() for state in windows(model, given)]
    first = np.full(states[0].shape, START)
    _explicit(model, first.copy(), 1.0)
    start = seconds(lambda: _explicit(model, first, WINDOW_DAYS * DAY))
    differing = ((first >= EXTINCT) != (states[0] >= EXTINCT)).sum() / (first >= EXTINCT).sum()

    def one_day(state: Floats) -> float:
        return seconds(lambda: _explicit(model._replace(alive=(state > 0).astype(float)), state.copy(), DAY))

    middles = (np.array([0.1, 0.3, 0.5, 0.7, 0.9]) * len(states)).astype(int)
    later = np.mean([one_day(states[window]) for window in middles]) * WINDOW_DAYS * (len(states) - 1)
    (ours,) = least_seconds(lambda: list(windows(model, given)), within=5)
    work = f"Food web, {'published' if network and webs else 'synthetic'}, {WINDOW_DAYS * len(states):,} days"
    checked = agreed("share of presences that differ on day 10:", differing, 0.005)
    yield Row(work, "Compiled Runge-Kutta 3(2)", ours, start + later, 300, checked)


@kernel
def _explicit(model: Community, state: Floats, duration: float) -> None:
    slopes, trial, step = np.empty((4, *state.shape)), state.copy(), 1.0
    x, y, k = state.reshape(-1), trial.reshape(-1), slopes.reshape(4, -1)
    rates(model, state, slopes[0])
    while duration > 0:
        h, error = min(step, duration), 1e-10
        for stage, (a, b, c) in enumerate(((1 / 2, 0.0, 0.0), (0.0, 3 / 4, 0.0), (2 / 9, 1 / 3, 4 / 9))):
            for n in range(len(x)):
                y[n] = x[n] + h * (a * k[0, n] + (b * k[1, n] if b else 0.0) + (c * k[2, n] if c else 0.0))
            rates(model, trial, slopes[stage + 1])
        for n in range(len(x)):
            gap = h * (-5 / 72 * k[0, n] + k[1, n] / 12 + k[2, n] / 9 - k[3, n] / 8)
            error = max(error, abs(gap) / max(1e-6, 1e-3 * abs(y[n])))
        if error <= 1:
            for n in range(len(x)):
                x[n], k[0, n] = y[n], k[3, n]
            duration -= h
        step = h * min(5.0, max(0.1, 0.8 * math.pow(error, -1 / 3)))
