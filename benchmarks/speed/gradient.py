"""The MDM's log density and its gradient."""

from collections.abc import Iterator

import jax
import numpy as np

import riverfit
from benchmarks.simulated import metacommunity, simulated_river
from benchmarks.speed.jax_model import log_likelihood
from benchmarks.speed.timing import Row, agreed, least_seconds, real_file
from riverfit.fitting.mdm.likelihood.density import build_system, localise, standardised_likelihood
from riverfit.fitting.mdm.likelihood.filter import filter_course
from riverfit.fitting.mdm.priors import prior_moments


def compare() -> Iterator[Row]:
    path = real_file("sacramento_san_joaquin/station_data.csv")
    river = riverfit.read(path) if path else simulated_river(0, "weak", stations=9, groups=5, drivers=12, months=273)
    model = metacommunity(river.panel, river.stations)
    problem, (mean, sd) = model.problem, prior_moments(model)
    z = np.random.default_rng(0).normal(0, 0.3, len(sd))
    ours = standardised_likelihood(problem, mean, sd)
    theirs = jax.jit(jax.value_and_grad(log_likelihood(problem, mean, sd)))

    def forward() -> float:
        system = build_system(problem, localise(problem.linear, mean + sd * z))
        return filter_course(system, problem.samples)[0]

    own, other = (np.hstack(found(z)) for found in (ours, theirs))
    checked = agreed("relative gap", np.abs((own - other) / (1 + np.abs(own))).max(), 1e-6)
    same = agreed("gap", abs(forward() - own[0]), 1e-6)
    taken, jax_taken, once = least_seconds(lambda: ours(z), lambda: jax.block_until_ready(theirs(z)), forward)
    work = f"MDM density and gradient, {'Sacramento' if path else 'synthetic'}"
    yield Row(work, "JAX", taken, jax_taken, 10, checked)
    yield Row(work, "4 of our forward passes", taken, 4 * once, 1, same)
