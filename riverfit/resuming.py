"""Long work in tasks, each of which is kept beside the output until all are done."""

import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import pyarrow

from fitting.progress import Progress, in_parallel
from simulation.study import Tables, Task


class _Stopped(Exception):
    pass


@contextmanager
def kept_beside(out: Path, key: str) -> Iterator[Path]:
    """A folder for the tasks of the work that `key` stands for. It is removed once the work has succeeded."""
    target = out.resolve()
    store = target.parent / f".{target.name}.resume-{key}"
    yield store
    shutil.rmtree(store, ignore_errors=True)


def run_tasks(tasks: list[Task], store: Path | None, progress: Progress) -> tuple[Tables, int]:
    """Their joined tables, and how many were found finished in the `store`."""
    shares, stop, resumed = [0.0] * len(tasks), threading.Event(), []

    def run(number: int) -> Tables:
        def advance(share: float) -> None:
            if stop.is_set():
                raise _Stopped
            shares[number] = share
            progress(sum(shares) / len(tasks))

        folder = store / str(number) if store and len(tasks) > 1 else None
        if folder and (tables := _read(folder)):
            resumed.append(number)
        else:
            tables = tasks[number](advance)
            if folder:
                _write(folder, tables)
        advance(1.0)
        return tables

    results = in_parallel(run, range(len(tasks)), on_leaving=stop.set)
    names = dict.fromkeys(name for tables in results for name in tables)
    joined = {name: pd.concat([own[name] for own in results if name in own], ignore_index=True) for name in names}
    return joined, len(resumed)


def _read(folder: Path) -> Tables:
    """Nothing, if it is missing or damaged."""
    with suppress(OSError, pyarrow.ArrowException):
        return {path.stem.partition(" ")[2]: pd.read_parquet(path) for path in sorted(folder.glob("*.parquet"))}
    return {}


def _write(folder: Path, tables: Tables) -> None:
    draft = folder.with_suffix(".unfinished")
    with suppress(OSError):  # the work goes on; it just could not be resumed
        draft.mkdir(parents=True, exist_ok=True)
        for number, (name, table) in enumerate(tables.items()):
            table.to_parquet(draft / f"{number:02} {name}.parquet")
        shutil.rmtree(folder, ignore_errors=True)
        draft.rename(folder)
