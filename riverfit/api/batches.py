"""`batch`: many basins, each fitted alone on a cluster, and an index that compares them."""

import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from riverfit.api.arguments import File, FitKeywords, as_paths, shows_settings
from riverfit.cluster.basins import Basin, find_basins
from riverfit.cluster.parcels import Parcel, pack, unpack
from riverfit.data_schemas.errors import InputError
from riverfit.extras import require_cluster
from riverfit.fitting.progress import Progress, Stages, cores
from riverfit.reporting.batch_index import BASINS, FAILED, FITS, GROUPS, basin_rows, render_index
from riverfit.settings import resolve_settings
from riverfit.stages import display, overall_share
from riverfit.store.csv_tables import csv_bytes
from riverfit.store.folder import BATCH, SUMMARY, check_destination, write_whole
from riverfit.store.provenance import provenance
from riverfit.store.saved_fit import FORMAT_VERSION, RESULT_DIGITS, Fit, UnreliableFitWarning, load

if TYPE_CHECKING:
    from riverfit.cluster.tasks import Tasks, Work

INDEX = "index.html"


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
    shared = Path(config) if config else None
    resolve_settings(shared, options)  # a fault in these is no basin's own
    found = find_basins(as_paths(basins), Path(out))
    with display(progress) as shown:
        return run_batch(found, Path(out), shared, dict(options), scheduler, workers, shown)


class _Ledger:
    """What is known of each basin so far. Only its rows are kept, so hundreds take little memory."""

    def __init__(self, basins: list[Basin], out: Path) -> None:
        self.out, self.groups = out, {basin.name: list[dict[str, Any]]() for basin in basins}
        self.rows: dict[str, dict[str, Any]] = {
            name: {"basin": name, "status": "not fitted yet", "problem": ""} for name in self.groups
        }
        self.skipped: list[str] = []
        self.ended = 0

    def fitted(self, name: str, fit: Fit) -> None:
        self.rows[name], self.groups[name] = basin_rows(name, fit.summary, fit.tables)
        self.ended += 1

    def failed(self, name: str, error: BaseException) -> None:
        from riverfit.cluster.tasks import failure

        self.rows[name] = {"basin": name, "status": FAILED, "problem": failure(error)}
        self.ended += 1

    def write(self) -> Batch:
        basins = pd.DataFrame(list(self.rows.values()), columns=BASINS)
        groups = pd.DataFrame([row for own in self.groups.values() for row in own], columns=GROUPS)
        summary = {"kind": BATCH, "format_version": FORMAT_VERSION, "provenance": provenance([], {}, 0, ())}
        write_whole(self.out / SUMMARY, json.dumps(summary, indent=2).encode())
        for name, table in {"basins": basins, "groups": groups}.items():
            write_whole(self.out / f"{name}.csv", csv_bytes(table, RESULT_DIGITS))
        write_whole(self.out / INDEX, render_index(summary, basins, groups).encode())
        return Batch(self.out, basins, groups, self.skipped)


def run_batch(
    basins: list[Basin],
    out: Path,
    config: Path | None,
    options: dict[str, Any],
    scheduler: str | None,
    workers: int | None,
    stage: Stages,
) -> Batch:
    """The index is written however it ends."""
    from riverfit.cluster.connection import connected
    from riverfit.cluster.tasks import Tasks

    check_destination(out, BATCH)
    ledger, wanted, progress = _Ledger(basins, out), [], stage("earlier")

    def parcel_of(basin: Basin) -> Parcel:
        return pack(*basin.inputs(config, options))

    for done, basin in enumerate(basins):
        try:
            if fit := parcel_of(basin).fitted_in(out / FITS / basin.name):
                ledger.fitted(basin.name, fit)
                ledger.skipped.append(basin.name)
            else:
                wanted.append(basin)
        except InputError as error:
            ledger.failed(basin.name, error)
        progress(done / len(basins))
    ledger.write()
    try:
        if wanted:
            with connected(scheduler, min(workers or cores(), len(wanted))) as client:
                _fit_each(Tasks(client), wanted, parcel_of, ledger, stage("basins"))
    finally:
        result = ledger.write()
    return result


def _fit_each(
    tasks: "Tasks", basins: list[Basin], parcel_of: Callable[[Basin], Parcel], ledger: _Ledger, progress: Progress
) -> None:
    before = ledger.ended

    def works() -> Iterator[tuple[str, "Work"]]:
        for basin in basins:
            try:
                yield basin.name, parcel_of(basin).fit
            except InputError as error:
                ledger.failed(basin.name, error)

    def under_way(latest: list[tuple[str, float]]) -> None:
        progress((ledger.ended - before + sum(overall_share(*own) for own in latest)) / len(basins))

    for name, future in tasks.as_they_end(works(), False, under_way):
        folder = ledger.out / FITS / name
        try:
            unpack(future.result(), folder)
            with warnings.catch_warnings(action="ignore", category=UnreliableFitWarning):
                ledger.fitted(name, load(folder))
        except Exception as error:  # whatever it is, the other basins go on
            ledger.failed(name, error)
