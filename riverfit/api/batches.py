"""Many basins, each fitted alone on a cluster, and an index that compares them."""

import json
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from riverfit.cluster.basins import Basin
from riverfit.cluster.connection import connected
from riverfit.cluster.parcels import Parcel, pack, unpack
from riverfit.cluster.tasks import Tasks, Work, failure
from riverfit.data_schemas.errors import InputError
from riverfit.fitting.progress import Progress, Stages, cores
from riverfit.reporting.batch_index import BASINS, FAILED, FITS, GROUPS, basin_rows, render_index
from riverfit.stages import overall_share
from riverfit.store.csv_tables import csv_bytes
from riverfit.store.folder import BATCH, SUMMARY, check_destination, write_whole
from riverfit.store.provenance import provenance
from riverfit.store.saved_fit import FORMAT_VERSION, RESULT_DIGITS, Fit, UnreliableFitWarning, load

INDEX = "index.html"


@dataclass(frozen=True, repr=False)
class Batch:
    folder: Path
    basins: pd.DataFrame
    groups: pd.DataFrame
    skipped: list[str]
    """The basins whose fits were there already."""

    @property
    def failed(self) -> dict[str, str]:
        """By basin, why."""
        return dict(self.basins.loc[self.basins["status"] == FAILED, ["basin", "problem"]].to_numpy())

    @property
    def index(self) -> Path:
        return self.folder / INDEX

    def __repr__(self) -> str:
        return f"<Batch of {len(self.basins)}, {len(self.failed)} failed: {self.folder}>"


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
        batch = ledger.write()
    return batch


def _fit_each(
    tasks: Tasks, basins: list[Basin], parcel_of: Callable[[Basin], Parcel], ledger: _Ledger, progress: Progress
) -> None:
    before = ledger.ended

    def works() -> Iterator[tuple[str, Work]]:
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
