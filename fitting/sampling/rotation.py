"""Whitening: a block-diagonal rotation onto the posterior's principal axes, and its standard deviation along each.

Many points at once are rotated by matrix products. The sampler's single points are rotated inside its C function.
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from riverfit.fitting.quantile.orthonormal import dot, subtract
from riverfit.fitting.sampling.native import Likelihood, native
from riverfit.models.compiled import Floats, Integers, callback, inner
from riverfit.models.pinned import call_native, unpin


class Axes(NamedTuple):
    """The principal axes within each block of parameters, and the posterior's width along them."""

    order: Integers
    """The parameters, block by block."""
    sizes: Integers
    rotations: Floats
    """Each block's square matrix in turn, with a row per axis."""
    width: Floats

    def to_parameters(self, along: Floats) -> Floats:
        """On the last axis, like the next."""
        return self._rotated(along, back=True)[..., np.argsort(self.order)]

    def to_axes(self, values: Floats) -> Floats:
        return self._rotated(values[..., self.order], back=False)

    def step(self, widths: Floats) -> Floats:
        """A move in the parameters, from one in posterior standard deviations along the axes."""
        return self.to_parameters(self.width * widths)

    def slope(self, gradient: Floats) -> Floats:
        """The gradient with respect to such a move."""
        return self.width * self.to_axes(gradient)

    def _rotated(self, values: Floats, back: bool) -> Floats:
        rotated, stops, ends = values.copy(), self.sizes.cumsum(), (self.sizes**2).cumsum()
        for size, stop, end in np.column_stack([self.sizes, stops, ends])[self.sizes > 1]:
            rotation = self.rotations[end - size**2 : end].reshape(size, size)
            rotated[..., stop - size : stop] = values[..., stop - size : stop] @ (rotation if back else rotation.T)
        return rotated


def along_axes(likelihood: Likelihood, axes: Axes) -> Likelihood:
    """The likelihood of the rotated parameters. Unit normal priors are the same after a rotation."""
    return native(_along_axes, (likelihood.addresses, axes), likelihood.size, likelihood)


@callback
def _along_axes(data: Any, along: Any, slope: Any) -> float:
    addresses, axes = unpin(data)
    size = len(axes.order)
    ordered, values, gradient = np.zeros(size), np.empty(size), np.empty(size)
    _rotate(axes, numba.carray(along, size), ordered, True)
    for place in range(size):
        values[axes.order[place]] = ordered[place]
    total = call_native(addresses[0], addresses[1], values, gradient)
    for place in range(size):
        ordered[place] = gradient[axes.order[place]]
    _rotate(axes, numba.carray(slope, size), ordered, False)
    return total


@inner
def _rotate(axes: Axes, along: Floats, ordered: Floats, back: bool) -> None:
    """Set `along` to R `ordered`; or going `back`, add R' `along` to `ordered`."""
    first = entry = 0
    for size in axes.sizes:
        block = ordered[first : first + size]
        for axis in range(first, first + size):
            if back:
                subtract(block, -along[axis], axes.rotations[entry:])
            else:
                along[axis] = dot(block, axes.rotations[entry:])
            entry += size
        first += size
