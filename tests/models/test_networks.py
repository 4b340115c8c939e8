from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riverfit.models.core.current import advect, current
from riverfit.models.core.network import OUTLET, river_network, summed_above, summed_below
from riverfit.models.core.transport import diffusion_routes, exchange_each, routes, unit_exchange
from riverfit.models.networks import shapes
from riverfit.models.networks.optimal_channels import Recipe, anneal, drained, lattice_river, step_lengths
from riverfit.models.networks.river import channel, river


@given(st.integers(1, 40), st.integers(0, 10**6))
def test_dispersal_and_the_current_conserve_mass_whatever_the_barriers(count, seed):
    rng = np.random.default_rng(seed)
    (volume, discharge), passing = rng.lognormal(0, 2, (2, count)), rng.integers(2, size=count) * 1.0
    network = river_network(shapes.random_tree(count, rng), 1.0, volume, discharge)
    paths, state, rate = routes(network, np.ones((1, count), bool)), rng.random((count, 3)), rng.random((2, 3))
    moved, carried, unit = np.zeros((count, 3)), np.zeros((count, 3)), unit_exchange(paths, passing)
    for reach in range(count):
        exchange_each(paths.pattern, unit, rate, state, reach, moved[reach])
    np.testing.assert_allclose(volume @ moved, 0, atol=1e-12 * volume.sum())
    advect(current(network, volume, discharge, rate[0]), state, 1.0, carried)
    np.testing.assert_allclose(volume @ carried, -rate[0] * discharge[0] * state[0], atol=1e-12 * sum(discharge))


def test_a_ring_links_each_patch_to_four_and_diffusion_on_it_is_the_laplacian():
    above, below = np.array([*zip(range(1, 7), range(6), strict=True), *shapes.ring_loops(7)]).T
    paths, matrix = diffusion_routes(7, above, below), np.zeros((7, 7))
    matrix[paths.pattern.target, paths.pattern.source] = unit_exchange(paths, np.ones(7)).sum(axis=0)
    np.testing.assert_array_equal(matrix, [np.roll([-4, 1, 1, 0, 0, 1, 1], shift) for shift in range(7)])


def test_random_rivers_run_from_the_line_to_the_binary_tree():
    rng = np.random.default_rng(0)
    np.testing.assert_array_equal(shapes.random_river(15, 0, rng), shapes.line(15))
    levels = summed_below(river_network(shapes.random_river(15, 1, rng)), 1.0)
    np.testing.assert_array_equal(levels, summed_below(river_network(shapes.binary_tree(15)), 1.0))
    assert np.bincount(shapes.random_river(63, 0.5, rng)[1:]).max() == 2


def test_each_of_cayleys_sixteen_trees_is_drawn_equally_often():
    rng = np.random.default_rng(0)
    counts = Counter(tuple(shapes.random_tree(4, rng)) for _ in range(3200))
    assert len(counts) == 16
    assert 150 < min(counts.values()) <= max(counts.values()) < 250


def test_the_channel_follows_hydraulic_geometry():
    reaches = river([-1, 0, 0], {"local_area_m2": np.array([2e6, 1e6, 1e6]), "length_m": np.full(3, 500.0)})
    bed = channel(reaches, (24, 5, 1.25), flow=2)
    np.testing.assert_allclose(bed.discharge, 300 * np.array([6, 1.5, 1.5]) / 8)
    np.testing.assert_allclose(bed.volume, 500 * 120 * (bed.discharge / 150) ** 0.9)


def scaling_exponents(below):
    """b in P(A >= x) ~ x^-b, and h in Hack's law, longest path ~ A^h; for areas from 10 cells to 2 % of the basin."""
    area, steps, longest = drained(below), step_lengths(below, 250), np.zeros(len(below))
    for cell in np.argsort(area)[:-1]:
        longest[below[cell]] = max(longest[below[cell]], longest[cell] + steps[cell])
    within = (area >= 10) & (area <= 0.02 * len(area))
    sizes = np.unique(np.geomspace(10, 0.02 * len(area), 40).round())
    exceedance = np.polyfit(np.log(sizes), np.log((area >= sizes[:, None]).sum(axis=1)), 1)[0]
    return -exceedance, np.polyfit(np.log(area[within]), np.log(longest[within]), 1)[0]


@pytest.mark.parametrize("start", ["I", "V"])
def test_channel_networks_have_the_published_exponents_and_their_reaches_add_up(start):
    recipe = Recipe(size=250, cell=100, start=start, threshold=1, longest=2)
    below = anneal(recipe, np.random.default_rng(1))
    area, hack = scaling_exponents(below)
    assert 0.42 < area < 0.47
    assert 0.59 < hack < 0.635
    assert 3.6 < np.sqrt(drained(below)).mean() < 3.8

    cells, (y, x), (to_y, to_x) = np.arange(250**2), np.divmod(np.arange(250**2), 250), np.divmod(below, 250)
    diagonal = (below != OUTLET) & (to_x != x) & (to_y != y)
    beside, above = (cells + to_x - x)[diagonal], (cells + 250 * (to_y - y))[diagonal]
    assert not ((below[beside] == above) | (below[above] == beside)).any()
    reaches, courses = lattice_river(below, recipe)
    assert reaches.area_end.max() == 625e6 == summed_above(reaches.network, reaches.local_area).max()
    assert reaches.length.max() <= 2000
    assert reaches.area_top.min() >= 1e6
    drawn = np.array([np.hypot(*np.diff(own, axis=0).T).sum() for own in courses])
    np.testing.assert_allclose(np.maximum(drawn, 100), reaches.length)
