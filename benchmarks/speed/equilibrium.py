"""The meta-ecosystem's equilibrium.

The peer is Newton's method on all reaches at once, with scipy's sparse LU in the order that gives no fill. Its first
steps are damped like steps in time, which leads it to the state that no absent group could invade.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from benchmarks.speed.timing import Row, agreed, least_seconds, real_file
from riverfit.data_schemas.log import DataLog
from riverfit.fitting.network.sites import read_site
from riverfit.models.compiled import Floats
from riverfit.models.core.network import OUTLET
from riverfit.models.meta_ecosystem.dynamics import CPOM, FPOM, START, UPOM, C, Ecosystem, F, G, N, P, R, S, ecosystem
from riverfit.models.meta_ecosystem.equilibrium import equilibrium
from riverfit.models.meta_ecosystem.landscape import landscape
from riverfit.models.meta_ecosystem.parameters import Rates
from riverfit.models.networks.river import River, river
from riverfit.models.networks.shapes import random_river

_MEALS = ((R, G), (R, S), (R, C), (R, F), (G, P), (S, CPOM), (C, FPOM), (F, UPOM), (P, N))


def compare() -> Iterator[Row]:
    path = real_file("published/rcc_network.csv")
    model = _model(read_site(path, None, DataLog()).river if path else _random(3688))
    own, other = equilibrium(model), _by_newton(model)
    checked = agreed("relative gap", (np.abs(own - other) / np.maximum(own, 1e-3 * own.max(axis=0))).max(), 1e-5)
    ours, theirs = least_seconds(partial(equilibrium, model), partial(_by_newton, model))
    yield Row("Meta-ecosystem equilibrium, 3,688 reaches", "scipy, sparse Newton", ours, theirs, 100, checked)
    few, many = least_seconds(*(partial(equilibrium, _model(_random(count))) for count in (10**4, 10**6)), within=5)
    yield Row("The same, 1,000,000 random reaches", "100 times our own 10,000", many, 100 * few, None, "")


def _random(reaches: int) -> River:
    """Each has the length and the land that keep the whole basin the size of the published one."""
    sizes = {"length_m": np.full(reaches, 3.85e6 / reaches), "local_area_m2": np.full(reaches, 5625e6 / reaches)}
    return river(random_river(reaches, 0.5, np.random.default_rng(0)), sizes)


def _model(reaches: River) -> Ecosystem:
    return ecosystem(landscape(reaches, Rates()), Rates())


def _by_newton(model: Ecosystem) -> Floats:
    """dx/dt = inputs + A x + products of two densities, each of which adds to one rate."""
    water, count = model.water, len(model.light)
    cell = 10 * np.argsort(water.order)[:, None] + np.arange(10)
    above = np.flatnonzero(water.downstream != OUTLET)
    own = -np.append(model.mortality, np.full(4, model.decay)) - np.outer(water.flushing, water.speed)
    arriving = np.outer(water.arriving[above], water.speed[CPOM:])
    rows = np.append(cell, cell[water.downstream[above], CPOM:])
    linear = coo_array((np.append(own, arriving), (rows, np.append(cell, cell[above, CPOM:])))).tocsc()
    products = [(group, group, group, -model.crowding[group]) for group in range(CPOM)]
    for eater, food in _MEALS:
        rate = model.feeding[eater] * (model.light if eater == P else 1.0)
        products += [(eater, eater, food, model.assimilation[eater] * rate), (food, eater, food, -rate)]
    products.append((FPOM, S, CPOM, (1 - model.assimilation[S]) * model.feeding[S]))
    to, first, second = (cell[:, [product[part] for product in products]].ravel() for part in range(3))
    factor = np.column_stack([np.broadcast_to(product[3], count) for product in products]).ravel()
    inputs, x, days = np.zeros(cell.size), np.full(cell.size, START), 1.0
    inputs[cell[:, CPOM:]] = model.inputs
    for _ in range(500):
        rates = inputs + linear @ x + np.bincount(to, factor * x[first] * x[second])
        slopes = coo_array(
            (np.append(factor * x[second], factor * x[first]), (np.tile(to, 2), np.append(first, second)))
        )
        jacobian = linear + slopes.tocsc()
        damping = diags_array(1 / days + 2 * np.maximum(jacobian.diagonal(), 0))
        change = splu((damping - jacobian).tocsc(), "NATURAL", diag_pivot_thresh=0.0).solve(rates)
        x, days = np.maximum(x + change, 0.1 * x), 3 * days
        if (np.abs(change[cell]) <= 1e-6 * np.maximum(x[cell], 1e-3 * x[cell].max(axis=0))).all():
            return x[cell]
    raise SystemExit("Newton's method did not settle")
