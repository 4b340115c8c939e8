"""The PyMC model: normal priors, and a compiled likelihood as a numba Op that brings its own gradient.

Only this module uses PyTensor's internals: its numba dispatch, and `vm.jit_fn`, the compiled graph without its
Python wrapper. Importing it takes seconds, so only sampling does.
"""

import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numba
import numpy as np

from riverfit.fitting.sampling.native import Likelihood, evaluate
from riverfit.models.compiled import Floats, Integers
from riverfit.models.pinned import call_native

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)  # 0.23 says so once a day
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from pytensor.gradient import DisconnectedType
    from pytensor.graph.basic import Apply, Variable
    from pytensor.graph.op import Op
    from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key


class LogLikelihood(Op):
    """A vector and the addresses of a `Likelihood` to its value and, from the same pass, its gradient.

    The river is behind the addresses and not in the graph, so PyTensor can keep the compiled graph on disk.
    """

    __props__ = ()

    def make_node(self, vector: Variable, addresses: Variable) -> Apply:
        return Apply(self, [vector, addresses], [pt.dscalar(), vector.type()])

    def perform(self, node: Apply, inputs: Sequence[np.ndarray], outputs: list[list[Any]]) -> None:
        total, gradient = evaluate(inputs[1], inputs[0])
        outputs[0][0], outputs[1][0] = np.asarray(total), gradient

    def pullback(self, inputs: Sequence[Variable], outputs: Sequence[Variable], seeds: Sequence[Variable]) -> list:
        if not isinstance(seeds[1].type, DisconnectedType):
            raise NotImplementedError("the likelihood has no second derivatives")
        return [seeds[0] * outputs[1], DisconnectedType()()]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True, True], [False, False]]

    if not hasattr(Op, "pullback"):  # its name in PyTensor 2
        L_op = pullback


@register_funcify_default_op_cache_key(LogLikelihood)
def _compiled_likelihood(op: LogLikelihood, **_: Any) -> tuple[Callable, int]:
    @numba_njit
    def likelihood(vector: Floats, addresses: Integers) -> tuple[Floats, Floats]:
        gradient = np.empty(len(vector))
        return np.asarray(call_native(addresses[0], addresses[1], vector.copy(), gradient)), gradient

    return likelihood, 1  # PyTensor's cache key: raise it with any change here or to `call_native`


def pymc_model(likelihood: Likelihood, name: str) -> pm.Model:
    """One vector holds the prior's blocks, so the graph, and the time to compile it, is the same for all rivers.

    Standardised, the priors are independent unit normals, and a rotation leaves them so. Rotating onto the posterior's
    principal axes takes out the correlations that would make NUTS take many more steps.
    """
    with pm.Model() as model:
        along = pm.Normal(name, 0.0, 1.0, shape=likelihood.size)
        pm.Potential("likelihood", LogLikelihood()(along, pytensor.shared(likelihood.addresses, "addresses"))[0])
    return model


@lru_cache(maxsize=4)
def compiled_density(size: int) -> Callable[[Floats, Integers], tuple[Floats, Floats]]:
    """The model's log density and gradient, given the vector and a likelihood's addresses. Threads can share it."""
    model = pymc_model(Likelihood(size, np.zeros(2, np.int64), ()), "vector")
    with pytensor.config.change_flags(cxx=""):  # numba does all the compiling; no C compiler is needed
        graph = pytensor.function(model.value_vars, [model.logp(), model.dlogp()], mode="NUMBA").vm.jit_fn
    density = numba.njit(nogil=True)(lambda vector, addresses: graph(vector, addresses))
    density.compile((numba.float64[::1], numba.int64[::1]))
    return density
