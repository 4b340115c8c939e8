"""The PyMC model: normal priors, and the filter as a numba Op that brings its own gradient.

Importing this module takes seconds, so only sampling does it.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch import numba_funcify

from fitting.calibration.curvature import Axes, likelihood_along
from fitting.calibration.density import Problem
from fitting.calibration.priors import Prior
from models.arrays import Floats


class FilterLikelihood(Op):
    """Standardised parameters along the `axes` to the log likelihood and, from the same pass, its gradient."""

    def __init__(self, problem: Problem, prior: Prior, axes: Axes) -> None:
        self.problem, self.mean, self.sd, self.axes = problem, prior.mean, prior.sd, axes
        self.evaluate(np.zeros(len(axes.width)))  # compile or load the kernel before four threads ask for it

    def evaluate(self, along: Floats) -> tuple[float, Floats]:
        return likelihood_along(self.problem, self.mean, self.sd, self.axes, along)

    def make_node(self, vector: Variable) -> Apply:
        vector = pt.as_tensor_variable(vector)
        return Apply(self, [vector], [pt.dscalar(), vector.type()])

    def perform(self, node: Apply, inputs: Sequence[Floats], outputs: list[list[Any]]) -> None:
        total, gradient = self.evaluate(np.array(inputs[0]))
        outputs[0][0], outputs[1][0] = np.asarray(total), gradient

    def pullback(self, inputs: Sequence[Variable], outputs: Sequence[Variable], seeds: Sequence[Variable]) -> list:
        if not isinstance(seeds[1].type, DisconnectedType):
            raise NotImplementedError("the filter has no second derivatives")
        return [seeds[0] * outputs[1]]

    if not hasattr(Op, "pullback"):  # its name in PyTensor 2
        L_op = pullback


@numba_funcify.register(FilterLikelihood)
def _compiled_likelihood(op: FilterLikelihood, **_: Any) -> Callable[[Floats], tuple[Floats, Floats]]:
    """Reach the cached kernel through the interpreter, whose lock it gives up at once.

    Linking it into the graph instead would have numba optimise it again for every river, which takes ten seconds.
    """

    def evaluate(vector: Floats) -> tuple[float, Floats]:
        return op.evaluate(vector)

    @numba.njit
    def likelihood(vector: Floats) -> tuple[Floats, Floats]:
        own = vector.copy()
        with numba.objmode(total="float64", gradient="float64[::1]"):
            total, gradient = evaluate(own)
        return np.asarray(total), gradient

    return likelihood


def pymc_model(problem: Problem, prior: Prior, axes: Axes, name: str) -> pm.Model:
    """One vector holds the prior's blocks, so the graph, and the time to compile it, is the same for all rivers.

    Standardised, the priors are independent unit normals, and a rotation leaves them so. Rotating onto the posterior's
    principal axes takes out the correlations that would make NUTS take many more steps.
    """
    with pm.Model() as model:
        along = pm.Normal(name, 0.0, 1.0, shape=len(axes.width))
        pm.Potential("filter", FilterLikelihood(problem, prior, axes)(along)[0])
    return model
