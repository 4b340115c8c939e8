"""What we rely on in nutpie, on densities whose draws are known."""

import time

import numpy as np
import pytest

from riverfit.fitting.progress import silent
from riverfit.fitting.sampling.chains import draws_after_warm_up, running_chains

pytestmark = pytest.mark.filterwarnings("ignore:\\s*ArviZ is undergoing")


def normal(position):
    return -0.5 * float((position - 3) @ (position - 3)), 3 - position


def start(seed):
    return np.full(2, 3.5)


def test_draws_and_divergences_are_those_of_nutpies_trace_and_can_be_read_again():
    def walled(position):
        return normal(position) if position[0] < 4 else (-np.inf, np.zeros(2))

    with running_chains(walled, start, [1], tune=50, draws=101) as chains:
        while chains[0].trace is None:
            chains[0].turn(True)
        (first, _), (draws, diverged) = (draws_after_warm_up(chains, 50, count, silent) for count in (15, 100))
    np.testing.assert_array_equal(first, draws[:, :15])
    logp = chains[0].trace[1][0]["logp"].to_pylist()
    np.testing.assert_allclose([normal(draw)[0] for draw in draws[0]], logp[50:150])
    assert 0 < diverged.mean() < 1


def test_chains_sample_the_density_and_stop_on_leaving():
    with running_chains(normal, start, [1, 2, 3], tune=100, draws=50_000) as chains:
        draws, diverged = draws_after_warm_up(chains, 100, 500, silent)
    made = [len(chain.draws) for chain in chains]
    time.sleep(0.05)
    assert [len(chain.draws) for chain in chains] == made
    assert (draws.shape, diverged.shape, diverged.any()) == ((3, 500, 2), (3, 500), False)
    assert [draws.mean(), draws.std()] == pytest.approx([3, 1], abs=0.1)


def test_a_density_that_is_nowhere_finite_is_an_error():
    with (
        pytest.raises(RuntimeError),
        running_chains(lambda position: (np.nan, position), start, [1], tune=5, draws=5) as chains,
    ):
        draws_after_warm_up(chains, 5, 4, silent)
