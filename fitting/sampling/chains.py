"""nutpie's chains, taking turns on the cores so that they advance together and can be stopped at any length."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

import numpy as np

from riverfit.fitting.progress import Progress, cores
from riverfit.models.compiled import Flags, Floats

Density = Callable[[Floats], tuple[float, Floats]]
"""A log density and its gradient. Chains run in parallel only if it releases the interpreter lock."""

_TURN_SECONDS = 0.05


class Chain:
    """One chain of NUTS, which starts at once in the background. `settings` are those of `nutpie.sample`."""

    def __init__(self, density: Density, start: Callable[[int], Floats], **settings: Any) -> None:
        import nutpie
        from nutpie.compiled_pyfunc import from_pyfunc

        self.draws: list[Floats] = []
        self.length, self.running, self.trace = settings["tune"] + settings["draws"], True, None
        size = len(start(0))
        model = from_pyfunc(size, lambda: density, lambda *_: self._record, [], [], [], make_initial_point_fn=start)
        settings |= {"chains": 1, "cores": 1, "progress_bar": False, "return_raw_trace": True}
        self.sampler = nutpie.sample(model, blocking=False, **settings)

    def _record(self, position: Floats) -> dict:
        self.draws.append(position.copy())
        return {}

    def turn(self, running: bool) -> None:
        """Run or pause. An error of the sampler's is raised here."""
        if self.trace is None and self.running:
            with suppress(TimeoutError):
                self.trace = self.sampler.wait(timeout=0.001).get_arrow_trace()  # which nutpie gives only once
        if self.trace is None and running != self.running:  # told to pause again, it would make another draw
            with suppress(RuntimeError):  # it may have ended just now
                (self.sampler.resume if running else self.sampler.pause)()
            self.running = running
        elif self.trace is not None and running and len(self.draws) < self.length:
            raise RuntimeError("the sampler stopped before it had made all its draws")

    def diverged(self) -> Flags:
        """Per draw so far. The trace is the raw one, as making ArviZ's of it would hold up every check."""
        (statistics,) = (self.trace or self.sampler.inspect().get_arrow_trace())[1]
        return np.array(statistics["diverging"].to_pylist(), bool)

    def close(self) -> None:
        if self.trace is None:
            self.sampler.cancel()


@contextmanager
def running_chains(
    density: Density, start: Callable[[int], Floats], seeds: list[int], **settings: Any
) -> Iterator[list[Chain]]:
    """A chain per seed. Leaving, or an interruption, stops them."""
    with ExitStack() as stack:
        yield [stack.enter_context(closing(Chain(density, start, seed=seed, **settings))) for seed in seeds]


def draws_after_warm_up(chains: list[Chain], tune: int, count: int, progress: Progress) -> tuple[Floats, Flags]:
    """(chains, count, values), and which diverged. The chains are cut to length, so timing cannot change the result."""
    stop = tune + count
    while True:
        behind = sorted((chain for chain in chains if len(chain.draws) <= stop), key=lambda chain: len(chain.draws))
        for chain in chains:
            chain.turn(chain in behind[: cores()])
        progress(sum(min(len(chain.draws) / stop, 1) for chain in chains) / len(chains))
        if not behind:
            break
        time.sleep(_TURN_SECONDS)
    draws = np.array([chain.draws[tune:stop] for chain in chains])
    return draws, np.array([chain.diverged()[tune:stop] for chain in chains])
