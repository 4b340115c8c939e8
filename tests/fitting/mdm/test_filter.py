from functools import cache

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import multivariate_normal, norm, poisson, truncnorm
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from riverfit.fitting.mdm.blocks import contrasts
from riverfit.fitting.mdm.likelihood import filter as kalman
from riverfit.fitting.mdm.likelihood.density import LEVEL, build_system, localise, standardised_likelihood
from riverfit.fitting.mdm.priors import prior_draws, prior_moments
from riverfit.fitting.sampling.laplace import energy_of, principal_axes
from riverfit.fitting.sampling.rotation import along_axes
from riverfit.fitting.statespace.families.base import Samples
from riverfit.models.core.network import river_network
from riverfit.models.mdm.community import DRIFT_MEMORY, Noise, Parameters, System, community
from riverfit.models.mdm.dynamics import simulate
from riverfit.models.mdm.layout import MEAN, VARIANCE
from tests.fitting.toy_model import Count
from tests.rivers import small_model


@cache
def marginal_of(family=None):
    model = small_model()
    return (family or model.family).samples(model.panel, model.cells).marginal


def run_filter(system, observed, censored=False, family=None):
    gaussian = np.full(observed.shape, not (censored or family))
    return kalman.run_filter(system, Samples(observed, np.ones(observed.shape), gaussian, marginal_of(family)))


def small_problem(*structure, **size):
    model = small_model(*structure, **size)
    return model, *prior_moments(model), model.problem


def log_likelihood(problem, vector):
    return standardised_likelihood(problem, 0 * vector, np.ones(len(vector)))(vector)


def isolated(stations, steps, shared, lasting=0.0):
    cells = community(river_network([-1] * stations), np.ones((1, stations), bool), np.ones((1, 1)), 0.0)
    ones = np.ones(stations)
    parameters = Parameters(0.5 * ones, 2 * ones, np.zeros(0), 0 * ones)
    noise = Noise(0.3 * ones, shared * ones, 0.6 * ones, 0.2 * ones, lasting * ones)
    forcing = np.sin(np.arange(steps))[:, None] * ones
    return System(cells, parameters, noise, ones, forcing, 0 * forcing, 1.5 * ones, ones, 1.0)


def exact_likelihood(system, observed):
    """The full linear Kalman filter of statsmodels, over every station's log biomass and drift."""
    n, memory, fading = observed.shape[1], np.exp(-0.5), np.exp(-1 / DRIFT_MEMORY)
    transition = np.kron([[memory, 1 - memory], [0, fading]], np.eye(n))
    shocks = np.kron(np.diag([0.09, 0.36 * (1 - fading**2)]), np.eye(n))
    loading = system.noise.shared[0] * np.repeat([1, system.noise.drift_loading[0]], n)
    shocks += np.outer(loading, loading)
    pull = np.hstack([(1 - memory) * (2 + system.forcing), np.zeros(observed.shape)])
    model = KalmanFilter(n, 2 * n, tolerance=0)
    model.bind(observed.copy())
    model["design"], model["obs_cov"], model["selection"] = np.eye(n, 2 * n), 0.04 * np.eye(n), np.eye(2 * n)
    model["transition"], model["state_cov"], model["state_intercept"] = transition, shocks, np.roll(pull, -1, 0).T
    start = np.kron([[1.36, 0.36], [0.36, 0.36]], np.eye(n))
    model.initialize_known(transition @ np.repeat([1.5, 0], n) + pull[0], transition @ start @ transition.T + shocks)
    return model.loglike()


def observe(system, seed=0):
    rng = np.random.default_rng(seed)
    course = simulate(
        system.cells, system.parameters, np.exp(system.start_mean), system.forcing, 1.0, system.noise, rng
    )
    return np.where(rng.random(course.shape) < 0.2, np.nan, np.log(course) + rng.normal(0, 0.2, course.shape))


@pytest.mark.parametrize(("stations", "shared"), [(1, 0.4), (3, 0.0), (150, 0.0)])
def test_the_filter_is_exact_where_cells_are_independent(stations, shared):
    system = isolated(stations, 40, shared, lasting=0.2)
    observed = observe(system)
    assert run_filter(system, observed)[0] == pytest.approx(exact_likelihood(system, observed), rel=1e-9)


def test_a_shared_shock_is_exact_within_a_step_and_close_over_many():
    system = isolated(5, 300, 0.4)
    observed = observe(system)
    _, trace = run_filter(system, observed)
    first = np.array([[1.0, 2.0, 3.0, 2.5, 0.5]])
    mean, variance = trace.predicted[0, :, MEAN], trace.predicted[0, :, VARIANCE]
    expected = multivariate_normal(mean, np.diag(variance + 0.04) + 0.16).logpdf(first[0])
    assert run_filter(system, first)[0] == pytest.approx(expected)
    assert (
        abs(run_filter(system, observed)[0] - exact_likelihood(system, observed)) < 0.005 * np.isfinite(observed).sum()
    )


@pytest.mark.parametrize("limit", [-40.0, -6.0, 0.5, 2.0, 9.0, 60.0])
def test_a_censored_sample_leaves_the_moments_of_a_truncated_normal(limit):
    total, trace = run_filter(isolated(1, 1, 0.4), np.array([[limit]]), censored=True)
    mean, variance = trace.predicted[0, 0, MEAN], trace.predicted[0, 0, VARIANCE] + 0.16
    sd, gain = np.sqrt(variance + 0.04), variance / (variance + 0.04)
    sample = truncnorm(-np.inf, (limit - mean) / sd, mean, sd)
    assert total == pytest.approx(norm.logcdf(limit, mean, sd))
    assert trace.filtered[1, 0, MEAN] == pytest.approx(mean + gain * (sample.mean() - mean))
    assert trace.filtered[1, 0, VARIANCE] == pytest.approx(gain * 0.04 + gain**2 * sample.var(), rel=1e-5)


def test_zeros_at_all_stations_count_as_one_shared_event():
    limits = np.full((1, 5), -1.0)
    total, trace = run_filter(isolated(5, 1, 2.0), limits, censored=True)
    mean, variance = trace.predicted[0, :, MEAN], trace.predicted[0, :, VARIANCE]
    assert total == pytest.approx(multivariate_normal(mean, np.diag(variance + 0.04) + 4).logcdf(limits[0]), abs=0.1)


@pytest.mark.parametrize("structure", ["extended", "published"])
@pytest.mark.parametrize(("size", "bloom"), [({}, 0), ({}, 9), ({"stations": 1, "groups": 1}, 0)])
def test_the_adjoint_gradient_matches_finite_differences(structure, size, bloom):
    _, mean, sd, problem = small_problem(structure, **size)
    problem.samples.value[30, 0] += bloom
    problem.samples.value[20, 0] = np.nanmin(problem.samples.value) - bloom
    problem.samples.gaussian[:] = ~(problem.samples.value < np.nanquantile(problem.samples.value, 0.3))
    vector = np.random.default_rng(1).normal(mean, 0.6 * sd)
    assert_gradient_is_right(problem, vector)


def test_a_new_family_is_filtered_exactly_in_one_step_and_has_the_right_gradient():
    total, trace = run_filter(isolated(1, 1, 0.4), np.array([[3.0]]), family=Count())
    predicted = norm(trace.predicted[0, 0, MEAN], np.sqrt(trace.predicted[0, 0, VARIANCE] + 0.16 + 0.04))
    assert np.exp(total) == pytest.approx(quad(lambda x: poisson.pmf(3, np.exp(x)) * predicted.pdf(x), -9, 9)[0], 1e-5)
    model, mean, sd, problem = small_problem(stations=3, drivers=1)
    counts = Count().samples(model.panel, model.cells)
    counts.value[:] = np.round(counts.value / 3)
    assert_gradient_is_right(problem._replace(samples=counts), np.random.default_rng(1).normal(mean, 0.6 * sd), 1e-3)


def assert_gradient_is_right(problem, vector, tolerance=1e-5):
    numeric = [
        (log_likelihood(problem, vector + nudge)[0] - log_likelihood(problem, vector - nudge)[0]) / 2e-5
        for nudge in 1e-5 * np.eye(len(vector))
    ]
    np.testing.assert_allclose(log_likelihood(problem, vector)[1], numeric, rtol=tolerance, atol=tolerance)


def test_the_gradient_check_covers_every_kind_of_parameter():
    model, mean, _, problem = small_problem()
    assert len(model.blocks) == 23
    assert np.abs(log_likelihood(problem, mean)[1]).min() > 1e-8


@pytest.mark.parametrize("structure", ["extended", "published"])
def test_without_noise_or_observations_the_filter_is_the_simulation(structure):
    _, mean, _, problem = small_problem(structure)
    system = build_system(problem, localise(problem.linear, mean))
    nothing = np.zeros(len(system.start_mean))
    system = system._replace(noise=Noise(*[nothing] * 5), start_variance=nothing)
    _, trace = run_filter(system, np.full(problem.samples.value.shape, np.nan))
    course = simulate(system.cells, system.parameters, np.exp(system.start_mean), system.forcing, system.step)
    np.testing.assert_allclose(trace.filtered[1:, :, MEAN], np.log(course), atol=1e-10)


def test_the_calibrated_level_is_where_the_community_settles():
    model, _, _, problem = small_problem()
    local = localise(problem.linear, prior_draws(model, 1, np.random.default_rng(0))[0])
    system, n = build_system(problem, local), len(problem.start_mean)
    level = np.exp(local[LEVEL * n : (LEVEL + 1) * n])
    course = simulate(system.cells, system.parameters, 3 * level, np.zeros((500, n)), system.step)
    np.testing.assert_allclose(course[-1], level, rtol=1e-8)


def test_overflow_gives_no_density_rather_than_nan():
    _, mean, _, problem = small_problem()
    total, gradient = log_likelihood(problem, mean + 1000)
    assert total == -np.inf
    assert not gradient.any()


@pytest.mark.parametrize("count", [2, 5, 12])
def test_station_contrasts_are_orthonormal_and_add_up_to_zero(count):
    basis = np.zeros((count - 1, count))
    for row, (places, strength) in zip(basis, contrasts(range(count)), strict=True):
        row[places] = strength
    np.testing.assert_allclose(basis.T @ basis, np.eye(count) - 1 / count, atol=1e-12)


@pytest.mark.parametrize("mode", ["NUMBA", "FAST_COMPILE"])
def test_the_pymc_model_adds_the_priors_to_the_filter(mode):
    from riverfit.fitting.sampling.pymc_model import pymc_model

    model, mean, sd, problem = small_problem()
    standardised = standardised_likelihood(problem, mean, sd)
    axes = principal_axes(energy_of(standardised), 0 * sd, model.density().blocks)
    likelihood = along_axes(standardised, axes)
    model, standard = pymc_model(likelihood, "v"), np.full(len(sd), 0.2)
    density, slope = model.compile_fn([model.logp(), model.dlogp()], mode=mode)({"v": axes.to_axes(standard)})
    total, gradient = log_likelihood(problem, mean + sd * standard)
    assert density == pytest.approx(total + norm.logpdf(standard).sum())
    np.testing.assert_allclose(axes.to_parameters(slope), sd * gradient - 0.2, rtol=1e-7)
