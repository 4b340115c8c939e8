"""A reparameterisation, by a nonlinear shear, that straightens the posterior's curved ridges.

A stress weight trades off against the season and the driver's other terms. That ridge is straight in the weight, but
the sampler moves the latent value behind the weight, in which it is bent. Here those terms follow the weight. The
Jacobian determinant is 1, so the posterior is the same.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from riverfit.fitting.sampling.native import Likelihood, native
from riverfit.models.compiled import Flags, Floats, Integers, callback, kernel
from riverfit.models.core.coupling import Coupling, coupling, gather
from riverfit.models.pinned import call_native, unpin

_LEAST_SLOPE = 0.05


class Weights(NamedTuple):
    """A weight is the mean of softplus(`offset` + `latent` @ parameters) over its rows."""

    latent: csr_array
    offset: Floats
    of_row: Integers
    common: Integers
    """Per weight, the parameter that raises all its rows alike."""
    followers: Flags
    """The parameters that the likelihood is linear in."""


class Shear(NamedTuple):
    """parameters = values + `response` @ (each weight's sum of softplus(`offset` + `strength` @ values) - `usual`)."""

    latent: Coupling
    strength: Floats
    offset: Floats
    of_row: Integers
    usual: Floats
    """Per weight: its sum over the rows, at which nothing is moved."""
    followers: Coupling
    """From the weights to the parameters."""
    response: Floats

    def applied(self, values: Floats) -> Floats:
        """The parameters, on the last axis, for the sampler's values."""
        return np.apply_along_axis(lambda point: _apply(self, point.copy())[0], -1, values)


def shear(weights: Weights, middle: Floats, blocks: list[Integers], hessians: list[Floats]) -> Shear:
    """Each follower moves as its conditional mode does, by the Hessian of each block at the `middle`."""
    rows, entries = weights.offset + weights.latent @ middle, weights.latent.tocoo()
    raised = weights.latent[np.arange(len(rows)), weights.common[weights.of_row]]
    slope, parts = np.bincount(weights.of_row, raised * np.maximum(expit(rows), _LEAST_SLOPE)), []
    for block, hessian in zip(blocks, hessians, strict=True):
        following, leading = weights.followers[block], np.flatnonzero(np.isin(weights.common, block))
        eigenvalues, directions = np.linalg.eigh(hessian[np.ix_(following, following)])
        cross = hessian[following][:, [block.tolist().index(common) for common in weights.common[leading]]]
        response = -(directions / np.maximum(eigenvalues, 1.0)) @ (directions.T @ cross) / slope[leading]
        parts.append((np.tile(leading, len(response)), np.repeat(block[following], len(leading)), response.ravel()))
    source, target, responses = map(np.concatenate, zip(*parts, strict=True))
    latent, by_row = coupling(entries.col, entries.row, len(rows))
    followers, order = coupling(source, target, len(middle))
    usual = np.bincount(weights.of_row, np.logaddexp(0, rows)).astype(float)
    return Shear(latent, entries.data[by_row], weights.offset, weights.of_row, usual, followers, responses[order])


def sheared(likelihood: Likelihood, change: Shear) -> Likelihood:
    """With unit normal priors on the new values, this gives the posterior of the old."""
    return native(_sheared, (likelihood.addresses, change), likelihood.size, likelihood)


@kernel
def _apply(change: Shear, point: Floats) -> tuple[Floats, Floats]:
    """The parameters at the sampler's `point`, and the derivative of each row's softplus."""
    departure, values, steepness = -change.usual, np.empty(len(point)), np.empty(len(change.offset))
    for row in range(len(steepness)):
        latent = change.offset[row] + gather(change.latent, change.strength, point, row)
        small = math.exp(-abs(latent))
        departure[change.of_row[row]] += max(latent, 0.0) + math.log1p(small)
        steepness[row] = (1.0 if latent > 0.0 else small) / (1.0 + small)
    for place in range(len(point)):
        values[place] = point[place] + gather(change.followers, change.response, departure, place)
    return values, steepness


@callback
def _sheared(data: Any, given: Any, slope: Any) -> float:
    addresses, change = unpin(data)
    size, followers, d_departure = len(change.followers.start) - 1, change.followers, np.zeros(len(change.usual))
    point, gradient = numba.carray(given, size), numba.carray(slope, size)
    values, steepness = _apply(change, point)
    total = call_native(addresses[0], addresses[1], values, gradient)
    for entry in range(len(followers.source)):
        place = followers.target[entry]
        d_departure[followers.source[entry]] += change.response[entry] * (gradient[place] - values[place])
    for place in range(size):
        total -= 0.5 * (values[place] ** 2 - point[place] ** 2)
        gradient[place] -= values[place] - point[place]
    for entry in range(len(change.strength)):
        row, place = change.latent.target[entry], change.latent.source[entry]
        gradient[place] += change.strength[entry] * steepness[row] * d_departure[change.of_row[row]]
    return total
