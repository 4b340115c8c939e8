"""Inference for one group: expectation propagation, and Metropolis chains for the standard deviations.

Each sample's likelihood is replaced by the normal one that gives its level the right mean and variance (Minka 2001;
Vehtari et al. 2020, JMLR 21:17). That leaves a Gaussian mixed model, whose effects are integrated out exactly.
"""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from riverfit.fitting.surveys.families import Likelihood, Outcomes
from riverfit.fitting.surveys.regression import SCATTER, Design, Prior, Regression
from riverfit.models.compiled import Flags, Floats

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(14)
_WIDER, _DAMPING, _TOLERANCE = 1.15, 0.7, 0.02
_MOST_SWEEPS, _SWEEPS_A_ROUND = 60, 4
_SPREAD_SD = 1.0
_STEP, _FREEDOM = 0.02, 6


@dataclass(frozen=True)
class Approximation:
    """The normal stand-ins for the samples, by row, and the best standard deviations given them."""

    y: Floats
    weight: Floats
    mode: Floats
    """Standardised: the priors are unit normals. It has a fourth entry only where the samples are exactly normal."""
    spread: float
    typical: Floats
    """The scales of the half-normal priors of the three effects, and the prior median of the spread."""
    settled: bool = True

    def scales(self, standardised: Floats) -> Floats:
        """(sets, 4), as `Regression` takes them."""
        z = np.atleast_2d(standardised).clip(-5, 5)
        effects = self.typical[:SCATTER] * -ndtri(ndtr(-z[:, :SCATTER]) / 2)
        scatter = (
            self.typical[SCATTER] * np.exp(_SPREAD_SD * z[:, SCATTER]) if z.shape[1] > SCATTER else 1 + 0 * z[:, 0]
        )
        return np.column_stack([effects, scatter])

    @property
    def best(self) -> Floats:
        return self.scales(self.mode)[0]

    @property
    def error(self) -> float:
        """The spread of a sample about its level."""
        return float(self.best[SCATTER]) if len(self.mode) > SCATTER else self.spread

    def regression(self, design: Design) -> Regression:
        return Regression(design, self.y, self.weight)


def first_guess(family: Likelihood, seen: Outcomes, typical: Floats) -> Approximation:
    exact, spread = family.is_gaussian(seen), float(typical[SCATTER])
    weight = np.ones(len(seen.value)) / (1.0 if exact else spread**2 + family.variance(seen))
    return Approximation(family.link(seen), weight, np.zeros(SCATTER + exact), spread, typical)


def approximate(
    family: Likelihood,
    seen: Outcomes,
    design: Design,
    prior: Prior,
    start: Approximation,
    known: Flags,
    tune: bool = True,
) -> Approximation:
    """From the `known` rows. Unless it may `tune` them, the standard deviations stay as they are."""
    fresh = first_guess(family, seen, start.typical)
    new = known & (start.weight == 0)
    found = replace(start, y=np.where(new, fresh.y, start.y), weight=np.where(new, fresh.weight, start.weight) * known)
    if len(found.mode) > SCATTER:
        return _tuned(found, found.regression(design), prior) if tune else found
    for sweep in range(_MOST_SWEEPS if tune else _SWEEPS_A_ROUND):
        regression = found.regression(design)
        if tuning := tune and sweep % _SWEEPS_A_ROUND == 1:
            found, before = _tuned(found, regression, prior), found.mode
        mean, variance = regression.moments(found.best, prior)
        found, moved = _sweep(family, seen, found, mean, variance, known, tune and family.dispersed)
        if tuning and sweep > 1 and moved < _TOLERANCE and np.abs(found.mode - before).max() < 3 * _TOLERANCE:
            return replace(found, settled=True)
    return replace(found, settled=not tune or moved < 3 * _TOLERANCE)


def _sweep(
    family: Likelihood, seen: Outcomes, found: Approximation, mean: Floats, variance: Floats, known: Flags, tune: bool
) -> tuple[Approximation, float]:
    """All rows at once, by Gauss-Hermite quadrature. Also returns how far the levels moved, in their own SDs."""
    seen, (mean, variance, weight, y) = seen[known], (each[known] for each in (mean, variance, found.weight, found.y))
    precision = np.maximum(1 / variance - weight, 1e-3 / variance)
    centre = mean + (mean - y) * weight / precision
    latent = mean + _WIDER * np.sqrt(variance) * _NODES[:, None]
    cavity = (np.log(_NODE_WEIGHTS) + _NODES**2 / 2)[:, None] - 0.5 * precision * (latent - centre) ** 2
    spread = _better_spread(family, seen, latent, cavity, found) if tune else found.spread
    logs = cavity + family.log_density(seen, latent, spread)
    chance = np.exp(logs - logsumexp(logs, axis=0))
    tilted = (chance * latent).sum(axis=0)
    narrowed = 1 / np.maximum((chance * (latent - tilted) ** 2).sum(axis=0), variance / 4)
    wanted = np.maximum(narrowed - precision, 1e-4 * precision)
    pull = _DAMPING * (tilted * (wanted + precision) - centre * precision) + (1 - _DAMPING) * weight * y
    weights, ys = found.weight.copy(), found.y.copy()
    weights[known] = _DAMPING * wanted + (1 - _DAMPING) * weight
    ys[known] = pull / weights[known]
    moved = float(np.sqrt(np.mean((tilted - mean) ** 2 / variance))) + abs(np.log(spread / found.spread))
    return replace(found, y=ys, weight=weights, spread=spread), moved


def _better_spread(family: Likelihood, seen: Outcomes, latent: Floats, cavity: Floats, found: Approximation) -> float:
    """One Newton step on the likelihood of each sample given all the others."""
    logs = np.log(found.spread) + np.array([-0.1, 0.0, 0.1])
    fit = np.array([logsumexp(cavity + family.log_density(seen, latent, np.exp(each)), axis=0).sum() for each in logs])
    fit -= 0.5 * ((logs - np.log(found.typical[SCATTER])) / _SPREAD_SD) ** 2
    slope, curvature = (fit[2] - fit[0]) / 0.2, max((2 * fit[1] - fit[0] - fit[2]) / 0.01, 1.0)
    return float(found.spread * np.exp(_DAMPING * np.clip(slope / curvature, -0.4, 0.4)))


def _log_posterior(found: Approximation, regression: Regression, prior: Prior, z: Floats) -> Floats:
    return regression.log_evidence(found.scales(z), prior) - 0.5 * (z**2).sum(axis=1)


def _curvature(found: Approximation, regression: Regression, prior: Prior, z: Floats) -> tuple[Floats, Floats]:
    """The gradient, and a positive definite stand-in for minus the Hessian, from a quadratic through nearby points."""
    unit, pairs = np.eye(len(z)), list(combinations_with_replacement(range(len(z)), 2))
    steps = np.vstack([0 * unit[:1], unit, -unit, *(unit[i] + unit[j] for i, j in pairs if i != j)]) * _STEP
    terms = np.column_stack([np.ones(len(steps)), steps, *(steps[:, i] * steps[:, j] for i, j in pairs)])
    values = _log_posterior(found, regression, prior, z + steps)
    fitted, hessian = np.linalg.solve(terms, values - values[0]), np.zeros(unit.shape)
    hessian[np.triu_indices(len(z))] = fitted[1 + len(z) :]
    sizes, axes = np.linalg.eigh(-(hessian + hessian.T))
    return fitted[1 : 1 + len(z)], (axes * np.maximum(np.abs(sizes), 0.7)) @ axes.T


def _tuned(found: Approximation, regression: Regression, prior: Prior) -> Approximation:
    """At the mode of the standard deviations, by Newton's method with a line search."""
    z = found.mode
    for _ in range(15):
        gradient, curvature = _curvature(found, regression, prior, z)
        step = np.linalg.solve(curvature, gradient)
        tried = z + np.array([[1.0], [0.4], [0.1], [0.0]]) * step / max(np.abs(step).max(), 1)
        z = tried[np.argmax(_log_posterior(found, regression, prior, tried))]
        if step @ gradient < 0.05:
            break
    return replace(found, mode=z)


def laplace_draws(
    found: Approximation, regression: Regression, prior: Prior, count: int, rng: np.random.Generator
) -> Floats:
    """(1, count, scales), standardised."""
    covariance = np.linalg.inv(_curvature(found, regression, prior, found.mode)[1])
    return rng.multivariate_normal(found.mode, covariance, (1, count))


def chains(
    found: Approximation, regression: Regression, prior: Prior, shape: tuple[int, int], rng: np.random.Generator
) -> Floats:
    """(chains, draws, scales), standardised, by independence Metropolis-Hastings.

    The proposal is Student's t, fitted by importance sampling from the Laplace approximation.
    """
    mean, root = (
        found.mode,
        1.2 * np.linalg.cholesky(np.linalg.inv(_curvature(found, regression, prior, found.mode)[1])),
    )

    def proposed(count: int) -> tuple[Floats, Floats]:
        unit = rng.standard_normal((count, len(mean))) / np.sqrt(rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)
        z, density = mean + unit @ root.T, -(_FREEDOM + len(mean)) / 2 * np.log1p((unit**2).sum(axis=1) / _FREEDOM)
        return z, _log_posterior(found, regression, prior, z) - density

    z, ratio = proposed(shape[1])
    weight = np.exp(0.8 * (ratio - ratio.max()))
    mean = np.average(z, 0, weight)
    root[:] = np.linalg.cholesky(0.85 * np.cov(z.T, aweights=weight) + 0.1 * root @ root.T)
    warm = shape[1] // 10
    z, ratio = (each.reshape(shape[1] + warm, shape[0], -1) for each in proposed(shape[0] * (shape[1] + warm)))
    for step, bar in enumerate(np.log(rng.random((len(z) - 1, shape[0], 1))), 1):
        stays = ratio[step] - ratio[step - 1] < bar
        z[step], ratio[step] = np.where(stays, z[step - 1], z[step]), np.where(stays, ratio[step - 1], ratio[step])
    return z[warm:].swapaxes(0, 1)
