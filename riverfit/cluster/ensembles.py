"""The runs of a simulation, spread over a cluster."""

from collections.abc import Mapping
from functools import partial

from distributed import KilledWorker
from threadpoolctl import threadpool_limits

from riverfit.cluster.connection import connected
from riverfit.cluster.tasks import Tasks, failure
from riverfit.data_schemas.errors import InputError
from riverfit.fitting.progress import Progress, Stages
from riverfit.simulation.resuming import Keep
from riverfit.simulation.study import Tables, Task


def on_cluster(
    scheduler: str | None, workers: int | None, tasks: Mapping[int, Task], keep: Keep, progress: Progress
) -> None:
    """A `Runner`, given its first two arguments."""
    done = 0

    def under_way(latest: list[tuple[str, float]]) -> None:
        progress((done + sum(share for _, share in latest)) / len(tasks))

    with connected(scheduler, workers) as client:
        works = ((number, partial(_run, task)) for number, task in tasks.items())
        for number, future in Tasks(client).as_they_end(works, True, under_way):
            try:
                keep(number, future.result())
            except (KilledWorker, ModuleNotFoundError) as error:
                raise InputError(f"run {number + 1}", "it could not be run", failure(error)) from error
            done += 1
            under_way([])


def _run(task: Task, stages: Stages) -> Tables:
    threadpool_limits(1)
    return task(stages("runs"))
