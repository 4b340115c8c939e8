"""A Gaussian mixed model whose stations each have a level and a slow wander, integrated out one station at a time.

    y = X beta + level[station] + B wander[station] + error,   error ~ N(0, scatter^2 / weight)

The stations' blocks are diagonalised once, so that each evaluation is linear in their number.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from riverfit.models.compiled import Flags, Floats, Integers

LEVEL, WANDER, OCCASION, SCATTER = range(4)
"""The places of the standard deviations in `scales`."""
_AT_ONCE = 3_000_000


@dataclass(frozen=True)
class Design:
    """Each begins with an axis of rows."""

    x: Floats
    station: Integers
    wander: Floats
    """A basis whose coefficients are independent."""
    occasions: Flags
    """Per column of `x`: whether its prior is scaled by that of the occasions."""

    def rows(self, chosen: Flags) -> "Design":
        return Design(self.x[chosen], self.station[chosen], self.wander[chosen], self.occasions)


@dataclass(frozen=True)
class Prior:
    """Of `beta`: independent normals. A column that is left out has a negligible `sd`."""

    mean: Floats
    sd: Floats


@dataclass(frozen=True)
class Regression:
    design: Design
    y: Floats
    weight: Floats
    """0 for a row that is only to be predicted."""

    def _by_station(self, basis: Floats) -> csr_array:
        """(rows, stations x columns): each row's `basis` in its own station's block."""
        rows, size = basis.shape
        columns = self.design.station[:, None] * size + np.arange(size)
        shape = rows, (int(self.design.station.max()) + 1) * size
        return csr_array((basis.ravel(), columns.ravel(), np.arange(rows + 1) * size), shape)

    @cached_property
    def _products(self) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """With the columns [1, x, y]: their products overall, by station, and with the rotated wander; then the
        wander's eigenvalues and eigenvectors."""
        design, size = self.design, self.design.wander.shape[1]
        columns = np.column_stack([np.ones(len(self.y)), design.x, self.y])
        weighted, blocks = columns * self.weight[:, None], self._by_station(design.wander).T
        values, vectors = np.linalg.eigh((blocks @ (design.wander * self.weight[:, None])).reshape(-1, size, size))
        crossed = vectors.swapaxes(1, 2) @ (blocks @ weighted).reshape(len(values), size, -1)
        own = self._by_station(np.ones((len(self.y), 1))).T @ weighted
        return columns[:, 1:].T @ weighted[:, 1:], own, crossed, np.maximum(values, 0), vectors

    def _reduced(self, scales: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """For (sets, 4): the products of [x, y] with the stations integrated out, and what that took."""
        whole, own, crossed, values, _ = self._products
        ratios = (scales[:, [SCATTER]] / scales) ** 2
        shrink = 1 / (values + ratios[:, WANDER, None, None])
        flat = crossed.reshape(-1, crossed.shape[2])[:, 1:]
        own = own - ((shrink * crossed[..., 0]).swapaxes(0, 1) @ crossed).swapaxes(0, 1)
        kept = 1 / (np.maximum(own[..., 0], 0) + ratios[:, LEVEL, None])
        whole = whole - (flat.T * shrink.reshape(len(scales), 1, -1)) @ flat
        whole -= (own[..., 1:].swapaxes(1, 2) * kept[:, None]) @ own[..., 1:]
        return whole / scales[:, SCATTER, None, None] ** 2, shrink, own, kept

    def _conditional(self, whole: Floats, scales: Floats, mean: Floats, sd: Floats) -> tuple[Floats, Floats, Floats]:
        """The prior's SDs; and in their units, the precision of `beta` and the precision times its shift."""
        sd = sd * np.where(self.design.occasions, scales[:, [OCCASION]], 1.0)
        precision = whole[:, :-1, :-1] * sd[:, None] * sd[..., None] + np.eye(sd.shape[1])
        return sd, precision, sd * (whole[:, :-1, -1] - (whole[:, :-1, :-1] @ mean[..., None])[..., 0])

    def _in_parts(self, count: int) -> list[Integers]:
        each = self._products[2].size + 3 * self.design.x.shape[1] ** 2
        return np.array_split(np.arange(count), min(count * each // _AT_ONCE + 1, count))

    def log_evidence(self, scales: Floats, prior: Prior) -> Floats:
        """The marginal likelihood of each of (sets, 4) `scales`; or, for one, of each of several priors."""
        if len(scales) > 1 and len(parts := self._in_parts(len(scales))) > 1:
            return np.concatenate([self._log_evidence(scales[part], prior) for part in parts])
        return self._log_evidence(scales, prior)

    def _log_evidence(self, scales: Floats, prior: Prior) -> Floats:
        whole, shrink, _, kept = self._reduced(scales)
        _, precision, shift = self._conditional(whole, scales, prior.mean, prior.sd)
        end = np.concatenate([-prior.mean, np.ones((*prior.mean.shape[:-1], 1))], axis=-1)
        left = ((whole @ end[..., None])[..., 0] * end).sum(axis=-1)
        left = left - (shift * np.linalg.solve(precision, shift[..., None])[..., 0]).sum(axis=-1)
        logs, ratios = np.log(scales[:, SCATTER]), 2 * np.log(scales / scales[:, [SCATTER]])
        volume = (ratios[:, WANDER, None, None] - np.log(shrink)).sum(axis=(1, 2)) + np.linalg.slogdet(precision)[1]
        volume += (ratios[:, [LEVEL]] - np.log(kept)).sum(axis=1) + 2 * np.count_nonzero(self.weight) * logs
        return -0.5 * (left + volume)

    def coefficients(self, scales: Floats, prior: Prior) -> tuple[Floats, Floats]:
        """The mean and the covariance of `beta` at one set of scales, for one prior or several."""
        sd, precision, shift = self._conditional(self._reduced(scales[None])[0], scales[None], prior.mean, prior.sd)
        covariance = np.linalg.inv(precision)
        return prior.mean + sd * (covariance @ shift[..., None])[..., 0], covariance * sd[:, None] * sd[..., None]

    def draws(self, scales: Floats, prior: Prior, rng: np.random.Generator) -> Floats:
        """One of `beta` for each of (draws, 4) `scales`, whose prior has (draws, columns) of `sd`."""
        found = []
        for part in self._in_parts(len(scales)):
            sd, precision, shift = self._conditional(
                self._reduced(scales[part])[0], scales[part], prior.mean, prior.sd[part]
            )
            noise = np.linalg.cholesky(precision) @ rng.standard_normal((*shift.shape, 1))
            found.append(prior.mean + sd * np.linalg.solve(precision, shift[..., None] + noise)[..., 0])
        return np.concatenate(found)

    def moments(self, scales: Floats, prior: Prior) -> tuple[Floats, Floats]:
        """The posterior mean and variance of each row's level, without its error."""
        (_, _, crossed, _, vectors), station = self._products, self.design.station
        shrink, own, kept = (part[0] for part in self._reduced(scales[None])[1:])
        (mean,), (covariance,) = self.coefficients(scales, prior)
        basis = self._by_station(self.design.wander) @ vectors.reshape(-1, vectors.shape[2])
        taken = self._by_station(basis * shrink[station]) @ crossed.reshape(-1, crossed.shape[2])
        rest = 1 - taken[:, 0]
        taken = taken[:, 1:] + (rest * kept[station])[:, None] * own[station, 1:]
        x = self.design.x - taken[:, :-1]
        local = (basis**2 * shrink[station]).sum(axis=1) + rest**2 * kept[station]
        return taken[:, -1] + x @ mean, scales[SCATTER] ** 2 * local + ((x @ covariance) * x).sum(axis=1)
