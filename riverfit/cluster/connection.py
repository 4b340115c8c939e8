"""A cluster of our own on this machine, or one that is already running."""

import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dask
from distributed import Client, LocalCluster

from riverfit.errors import InputError
from riverfit.fitting.progress import cores

_WAIT_SECONDS = 60
_LOOPBACK = "127.0.0.1"
_CONFIGURATION = {
    "distributed.scheduler.allowed-failures": 2,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,  # it would cost every gradient its pages
    "distributed.admin.large-graph-warning-threshold": "10GB",
}


@contextmanager
def connected(scheduler: str | None = None, workers: int | None = None) -> Iterator[Client]:
    """Local workers share out the cores. They listen on loopback only, and take only peers with this run's key."""
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_CONFIGURATION))
        if scheduler is None:
            count = workers or cores()
            cluster = LocalCluster(
                n_workers=count,
                threads_per_worker=max(cores() // count, 1),
                host=_LOOPBACK,
                security=True,
                memory_limit=0,
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
                preload=[__name__],
                silence_logs=logging.CRITICAL,
            )
            yield stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
            return
        try:
            client = stack.enter_context(Client(scheduler, set_as_default=False))
        except (OSError, ValueError) as error:
            remedy = "Check the address, such as tcp://10.0.0.5:8786, and that the scheduler is running."
            raise InputError("option scheduler", f'"{scheduler}" does not answer ({error})', remedy) from error
        try:
            client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except TimeoutError as error:
            raise InputError("option scheduler", "it has no workers", "Start some with: dask worker ADDRESS") from error
        yield client


def dask_setup(worker: object) -> None:
    """Dask calls this in each local worker. Ctrl+C is for the program that started them, which then stops them."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
