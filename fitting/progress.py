"""How long-running work reports its progress and shares the cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Progress = Callable[[float], None]
"""Called with the share of the work that is done, from 0 to 1."""

Stages = Callable[[str], Progress]
"""Called with the name of each stage as it begins; returns that stage's `Progress`."""

CORES = "RIVERFIT_CORES"

Item = TypeVar("Item")
Result = TypeVar("Result")


def silent(share: float) -> None:
    """A `Progress` for callers that show none."""


def part(progress: Progress, start: float, stop: float) -> Progress:
    """The `Progress` of a part of the work that runs from `start` to `stop` of the whole."""
    return lambda share: progress(start + share * (stop - start))


def cores() -> int:
    """Those that this process may use, or fewer if the variable `CORES` says so."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = os.environ.get(CORES, "")
    return min(max(int(asked), 1), available) if asked.isdecimal() else available


def in_parallel(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    progress: Progress = silent,
    on_leaving: Callable[[], None] = lambda: None,
) -> list[Result]:
    """Map over threads, which the kernels leave free to run. The order of the results is that of the items.

    `on_leaving` can tell work that is under way to stop, should this fail or be interrupted.
    """
    pool, results = ThreadPoolExecutor(cores()), []
    try:
        for result in pool.map(work, items):
            results.append(result)
            progress(len(results) / len(items))
    finally:
        on_leaving()
        pool.shutdown(cancel_futures=True)
    return results
