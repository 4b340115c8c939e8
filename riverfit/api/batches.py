"""`batch`: many basins, each fitted alone on a cluster, and an index that compares them."""

import json
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from riverfit.api.arguments import File, FitKeywords, as_paths, shows_settings
from riverfit.api.reading import read_for
from riverfit.cluster.basins import find_basins
from riverfit.cluster.packing import Files, PackedInputs, load_quietly, pack, unpack
from riverfit.errors import InputError
from riverfit.extras import require_cluster
from riverfit.fitting.progress import Stages, cores
from riverfit.reporting.batch_index import BASINS, FAILED, FITS, GROUPS, basin_rows, render_index
from riverfit.settings import resolve_settings
from riverfit.stages import Stopwatch, display
from riverfit.store.folder import BATCH, SUMMARY, check_destination, write_whole
from riverfit.store.provenance import provenance
from riverfit.store.saved_fit import UnreliableFitWarning, write_result

INDEX = "index.html"
Rows = tuple[dict[str, Any], list[dict[str, Any]]]
"""What the index holds of a basin: its row, and a row for each of its groups."""
_ONE_FIT = threading.Lock()
"""A fit uses all its worker's cores, and sets limits that hold for the whole process."""


@dataclass(frozen=True, repr=False)
class Batch:
    """What `batch` returns.

    Attributes
    ----------
    folder : pathlib.Path
        It holds the index, and an ordinary fit folder for each basin under fits/.
    basins : pandas.DataFrame
        A row for each `basin`, with its `status`, and its `problem` if it failed.
    groups : pandas.DataFrame
        A row for each basin and group, with the main results. docs/batches.md describes both tables.
    skipped : list of str
        The basins whose fits were there already, made from the same files and settings.
    failed : dict
        By basin, why it could not be fitted.
    index : pathlib.Path
        The page that compares the basins.

    Examples
    --------
    After the example of `batch`, there is nothing left to fit:

    >>> again = riverfit.batch("examples/station_data.csv", "example_batch", quick=True)
    >>> again.skipped, again.failed
    (['station_data'], {})
    """

    folder: Path
    basins: pd.DataFrame
    groups: pd.DataFrame
    skipped: list[str]

    @property
    def failed(self) -> dict[str, str]:
        return dict(self.basins.loc[self.basins["status"] == FAILED, ["basin", "problem"]].to_numpy())

    @property
    def index(self) -> Path:
        return self.folder / INDEX

    def __repr__(self) -> str:
        return f"<Batch of {len(self.basins)}, {len(self.failed)} failed: {self.folder}>"


@shows_settings
def batch(
    basins: File | Sequence[File],
    out: File,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    config: File | None = None,
    progress: bool = False,
    **options: Unpack[FitKeywords],
) -> Batch:
    """Fit many basins, each alone, on a Dask cluster, and write an index that compares them.

    A basin that fails does not stop the others. Local workers are new processes, so a script must call this under
    `if __name__ == "__main__":`.

    Parameters
    ----------
    basins : path or list of paths
        Files of records, a folder for each basin, or a folder of such folders. A basin's own settings.toml
        overrides `config`.
    out : path
        The folder for the fits and their index. Basins that it already holds unchanged are skipped.
    scheduler : str, optional
        The address of a running Dask scheduler. By default, a cluster is started on this machine.
    workers : int, optional
        The number of processes on this machine. By default, one for each core.
    config : path, optional
        A TOML file of settings.
    progress : bool, default False
        Show progress on standard error.
    **options
        Settings, which override those in `config`. `help` lists them under Other Parameters.

    Returns
    -------
    Batch
        The outcome for each basin.

    Raises
    ------
    InputError
        If the extra "cluster" is not installed, the scheduler does not answer, or an argument is at fault. A fault in
        one basin's files is reported in `Batch.failed`.

    Examples
    --------
    >>> riverfit.batch(["examples/station_data.csv"], "example_batch", quick=True)
    <Batch of 1, 0 failed: example_batch>
    """
    require_cluster(scheduler, workers)
    from riverfit.cluster.connection import connected
    from riverfit.cluster.tasks import as_completed, failure_message

    resolve_settings(config, options)  # a fault in these is no basin's own
    folder, by_name = Path(out), {basin.name: basin for basin in find_basins(as_paths(basins), Path(out))}
    check_destination(folder, BATCH)
    index: dict[str, Rows] = {name: _unfitted(name, "not fitted yet") for name in by_name}
    skipped, waiting = [], []

    def packed(names: Iterable[str]) -> Iterator[tuple[str, PackedInputs]]:
        """One at a time, so that hundreds take little memory."""
        for name in names:
            try:
                yield name, pack(*by_name[name].inputs(config, options))
            except InputError as error:
                index[name] = _unfitted(name, FAILED, str(error))

    with display(progress) as stage:
        looking = stage("earlier")
        for name, inputs in packed(by_name):
            if fit := inputs.fitted_in(folder / FITS / name):
                index[name] = basin_rows(name, fit.summary, fit.tables)
                skipped.append(name)
            else:
                waiting.append(name)
            looking((len(skipped) + len(waiting)) / len(by_name))
        result = _write_index(folder, index, skipped)
        if not waiting:
            return result
        works = ((name, partial(fit_packed, inputs)) for name, inputs in packed(waiting))
        try:
            with connected(scheduler, min(workers or cores(), len(waiting))) as client:
                fitting = stage("basins")
                for name, future in as_completed(client, works, False, lambda done: fitting(done / len(waiting))):
                    try:
                        unpack(future.result(), folder / FITS / name)
                        fit = load_quietly(folder / FITS / name)
                        index[name] = basin_rows(name, fit.summary, fit.tables)
                    except Exception as error:  # whatever it is, the other basins go on
                        index[name] = _unfitted(name, FAILED, failure_message(error))
        finally:
            result = _write_index(folder, index, skipped)
    return result


def fit_packed(inputs: PackedInputs, stages: Stages) -> Files:
    """The task that a worker runs, for a batch or the service. It returns the files of the fit folder."""
    from riverfit.api.fits import fit_and_save

    with (
        _ONE_FIT,
        inputs.unpacked() as (paths, settings, folder),
        warnings.catch_warnings(action="ignore", category=UnreliableFitWarning),
    ):
        stage = Stopwatch(stages)
        stage("reading")
        fit = fit_and_save(read_for(paths, settings), settings, folder / "fit", stage, inputs.digest)
        return {path.relative_to(fit.folder).as_posix(): path.read_bytes() for path in fit.files}


def _unfitted(name: str, status: str, problem: str = "") -> Rows:
    return {"basin": name, "status": status, "problem": problem}, []


def _write_index(folder: Path, index: dict[str, Rows], skipped: list[str]) -> Batch:
    basins = pd.DataFrame([basin for basin, _ in index.values()], columns=BASINS)
    groups = pd.DataFrame([group for _, groups in index.values() for group in groups], columns=GROUPS)
    summary = {"kind": BATCH, "format_version": 1, "provenance": provenance([], {}, 0, ())}
    write_whole(folder / SUMMARY, json.dumps(summary, indent=2).encode())
    for name, table in {"basins": basins, "groups": groups}.items():
        write_result(folder / f"{name}.csv", table)
    write_whole(folder / INDEX, render_index(summary, basins, groups).encode())
    return Batch(folder, basins, groups, skipped)
