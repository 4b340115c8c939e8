"""nutpie's chains, taking turns on the cores so that they advance together and can be stopped at any length."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields
from typing import Any

import numba
import numpy as np
import pyarrow
from numba import types

from riverfit.fitting.progress import Progress, cores
from riverfit.models.arrays import Flags, Floats, Integers
from riverfit.models.compiled import callback

_NAME = "vector"
_TURN_SECONDS = 0.05
_DOUBLES, _WORDS = types.CPointer(types.float64), types.CPointer(types.int64)
DENSITY = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, _WORDS)
"""What nutpie calls, without the interpreter: size, position, gradient, log density and a chain's `memory`."""
DRAWN, ADDRESSES, SCALES = 0, 1, 3
"""The words of that memory: the draws so far, a `Likelihood`'s two addresses, and the bits of each scale."""


@dataclass(eq=False)
class _Chain:
    sampler: Any
    memory: Integers
    length: int
    running: bool = True
    whole: Any = None
    """Its trace, once it has made every draw. nutpie gives that only once."""

    def turn(self, running: bool) -> None:
        """An error of the sampler's is raised here."""
        if self.whole is None and self.running:
            with suppress(TimeoutError):
                self.whole = self.sampler.wait(timeout=0.001).get_arrow_trace()
        if self.whole is None and running != self.running:  # told to pause again, it would make another draw
            with suppress(RuntimeError):  # it may have ended just now
                (self.sampler.resume if running else self.sampler.pause)()
            self.running = running
        elif self.whole is not None and running and self.memory[DRAWN] < self.length:
            raise RuntimeError("the sampler stopped before it had made all its draws")


@contextmanager
def running_chains(
    density: Any, addresses: Integers, scales: Floats, start: Callable[[int], Floats], seeds: list[int], **settings: Any
) -> Iterator[list[_Chain]]:
    """A chain per seed, which moves in units of the `scales`. Leaving, or an interruption, stops them."""
    import nutpie

    chains = []
    try:
        for seed in seeds:
            memory = np.concatenate([[0], addresses, scales.view(np.int64)])
            options = {"chains": 1, "cores": 1, "progress_bar": False, "return_raw_trace": True, "blocking": False}
            sampler = nutpie.sample(_model(density, memory, start), seed=seed, **options, **settings)
            chains.append(_Chain(sampler, memory, settings["tune"] + settings["draws"]))
        yield chains
    finally:
        for chain in chains:
            if chain.whole is None:
                chain.sampler.cancel()


def draws_between(chains: list[_Chain], first: int, stop: int, progress: Progress) -> tuple[Floats, Flags]:
    """(chains, draws, values), and which diverged. The chains are cut to length, so timing cannot change the result."""
    while True:
        behind = sorted((chain for chain in chains if chain.memory[DRAWN] <= stop), key=lambda own: own.memory[DRAWN])
        for chain in chains:
            chain.turn(chain in behind[: cores()])
        progress(sum(min(chain.memory[DRAWN] / stop, 1) for chain in chains) / len(chains))
        if not behind:
            break
        time.sleep(_TURN_SECONDS)
    traces = [chain.whole or chain.sampler.inspect().get_arrow_trace() for chain in chains]
    values, diverged = (
        np.array(
            [np.vstack(pyarrow.array(trace[part][0].column(name))[first:stop].to_numpy(False)) for trace in traces]
        )
        for part, name in enumerate((_NAME, "diverging"))
    )
    return values, diverged[..., 0]


def _model(density: Any, memory: Integers, start: Callable[[int], Floats]) -> Any:
    """What `nutpie.compile_pymc_model` would give. That cannot be cached, and takes as long as the sampling."""
    from nutpie.compile_pymc import CompiledPyMCModel

    size = len(start(0))
    given = {
        "compiled_logp_func": density,
        "compiled_expand_func": _record(types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, _WORDS)),
        "initial_point_func": start,
        "user_data": memory,
        "n_expanded": size,
        "shape_info": ([_NAME], [slice(0, size)], [(size,)]),
        "_n_dim": size,
        "_shapes": {_NAME: (size,)},
    }
    return CompiledPyMCModel(**{field.name: given.get(field.name) for field in fields(CompiledPyMCModel)})


@callback
def _record(size: int, _: int, position: Any, draw: Any, memory: Any) -> int:
    values, kept = numba.carray(position, size), numba.carray(draw, size)
    for place in range(len(values)):
        kept[place] = values[place]
    memory[DRAWN] += 1
    return 0
