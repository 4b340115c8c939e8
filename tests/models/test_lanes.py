import numba
import numpy as np

from riverfit.models.core.coupling import add_by_entry, bundled, coupling, gather_block, gather_block_adjoint
from riverfit.models.lanes import WIDTH, add, add_at, every, exp, load, log, pick, store, total, where_below


def everything(table, columns):
    for block in range(table.shape[1] // WIDTH):
        x, y = load(table, 0, block), load(table, 1, block)
        store(table, 2, block, exp(x))
        store(table, 3, block, log(y))
        z = -x / 3 + 2.0 * pick(table, 1, columns, block)
        z *= every(0.5) - y / x
        add(table, 4, block, where_below(x, 1.0, z, 7))
        add_at(table, 5, columns, block, every(total(where_below(x, 9.0, 1.0, 0.0))))


def test_compiled_lanes_do_what_numpy_does():
    rng = np.random.default_rng(0)
    table, columns = np.ones((6, 4000)), rng.integers(4000, size=(1000, WIDTH), dtype=np.uint32)
    table[0], table[1] = rng.uniform(-700, 700, 4000) / 10 ** rng.integers(4, size=4000), np.exp(rng.normal(0, 9, 4000))
    table[0, :6], table[1, :6] = [np.nan, np.inf, -np.inf, 710, -800, 1], [np.nan, np.inf, 1, 1 + 1e-12, 1e-300, 1e300]
    columns[7], expected = 9, table.copy()
    numba.njit(fastmath={"reassoc", "arcp", "nsz"})(everything)(table, columns)
    with np.errstate(all="ignore"):
        everything(expected, columns)
    np.testing.assert_allclose(table[2:4], expected[2:4], rtol=7e-16)
    np.testing.assert_allclose(table[4:], expected[4:], rtol=1e-10)


def test_bundles_are_the_sparse_matrix_and_its_transpose():
    rng = np.random.default_rng(1)
    pattern, _ = coupling(rng.integers(10, size=25), rng.integers(10, size=25), 10)
    strength, values, seed = rng.normal(size=25), rng.normal(size=(1, 12)), rng.normal(size=(3, WIDTH))
    matrix = np.zeros((12, 12))
    np.add.at(matrix, (pattern.target, pattern.source), strength)
    bundles = bundled(pattern, strength, 0)
    d_slots, d_values, d_strength = np.zeros(bundles.strength.shape), np.zeros((1, 12)), np.zeros(25)
    for block in range(3):
        gather_block_adjoint(bundles, values, 0, block, seed[block], d_slots, d_values)
    add_by_entry(bundles, d_slots, d_strength)
    np.testing.assert_allclose(np.hstack([gather_block(bundles, values, 0, b) for b in range(3)]), matrix @ values[0])
    np.testing.assert_allclose(d_values[0], seed.ravel() @ matrix)
    np.testing.assert_allclose(d_strength, seed.ravel()[pattern.target] * values[0, pattern.source])
