"""The rotation of the parameters onto the posterior's principal axes."""

from typing import Any, NamedTuple

import numba
import numpy as np

from riverfit.fitting.sampling.native import Likelihood, native
from riverfit.models.arrays import Floats, Integers
from riverfit.models.compiled import callback, inner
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
        values = np.empty(along.shape)
        values[..., self.order] = self._turned(along, back=True)
        return values

    def to_axes(self, values: Floats) -> Floats:
        return self._turned(values[..., self.order], back=False)

    def step(self, widths: Floats) -> Floats:
        """A move in the parameters, from one in posterior standard deviations along the axes."""
        return self.to_parameters(self.width * widths)

    def slope(self, gradient: Floats) -> Floats:
        """The gradient with respect to such a move."""
        return self.width * self.to_axes(gradient)

    def _turned(self, values: Floats, back: bool) -> Floats:
        """A block of one has nowhere to turn."""
        turned, stops, ends = values.copy(), self.sizes.cumsum(), (self.sizes**2).cumsum()
        for block in np.flatnonzero(self.sizes > 1):
            size = self.sizes[block]
            part, turn = slice(stops[block] - size, stops[block]), self.rotations[ends[block] - size**2 : ends[block]]
            turned[..., part] = values[..., part] @ (turn.reshape(size, size) if back else turn.reshape(size, size).T)
        return turned


def along_axes(likelihood: Likelihood, axes: Axes) -> Likelihood:
    return native(_along_axes, (likelihood.addresses, axes), likelihood.size, likelihood)


@callback
def _along_axes(data: Any, along: Any, slope: Any) -> float:
    addresses, axes = unpin(data)
    size = len(axes.order)
    ordered, values, gradient = np.zeros(size), np.empty(size), np.empty(size)
    _to_parameters(axes, numba.carray(along, size), ordered)
    for place in range(size):
        values[axes.order[place]] = ordered[place]
    total = call_native(addresses[0], addresses[1], values, gradient)
    for place in range(size):
        ordered[place] = gradient[axes.order[place]]
    _to_axes(axes, ordered, numba.carray(slope, size))
    return total


@inner
def _to_parameters(axes: Axes, along: Floats, ordered: Floats) -> None:
    first = entry = 0
    for size in axes.sizes:
        block = ordered[first:]
        for axis in range(size):
            direction, length = axes.rotations[entry + axis * size :], along[first + axis]
            for n in range(size):
                block[n] += length * direction[n]
        first, entry = first + size, entry + size * size


@inner
def _to_axes(axes: Axes, ordered: Floats, along: Floats) -> None:
    first = entry = 0
    for size in axes.sizes:
        block = ordered[first:]
        for axis in range(size):
            direction, length = axes.rotations[entry + axis * size :], 0.0
            for n in range(size):
                length += block[n] * direction[n]
            along[first + axis] = length
        first, entry = first + size, entry + size * size
