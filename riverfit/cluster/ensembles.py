"""The runs of a simulation, spread over a cluster."""

from collections.abc import Mapping
from functools import partial

from distributed import KilledWorker
from threadpoolctl import threadpool_limits

from riverfit.cluster.connection import connected
from riverfit.cluster.tasks import as_completed, failure_message
from riverfit.errors import InputError
from riverfit.fitting.progress import Progress, Stages
from riverfit.simulation.resuming import Keep
from riverfit.simulation.study import Tables, Task


def on_cluster(
    scheduler: str | None, workers: int | None, tasks: Mapping[int, Task], keep: Keep, progress: Progress
) -> None:
    """A `Runner`, given its first two arguments."""
    works = ((number, partial(_run, task)) for number, task in tasks.items())
    with connected(scheduler, workers) as client:
        for number, future in as_completed(client, works, True, lambda done: progress(done / len(tasks))):
            try:
                keep(number, future.result())
            except (KilledWorker, ModuleNotFoundError) as error:
                raise InputError(f"run {number + 1}", "it could not be run", failure_message(error)) from error


def _run(task: Task, stages: Stages) -> Tables:
    threadpool_limits(1)
    return task(stages("runs"))
