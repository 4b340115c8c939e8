"""The public functions. The commands call these same functions."""

from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riverfit.api.reading import read_for
from riverfit.data_schemas.errors import InputError
from riverfit.data_schemas.records import Records
from riverfit.extras import require_extra
from riverfit.models.errors import ModelError
from riverfit.settings import Settings, after_a_fit, read_toml, resolve_settings

if TYPE_CHECKING:
    import pandas as pd

    from riverfit.api.batches import Batch
    from riverfit.api.forecasts import Forecast
    from riverfit.api.scenarios import Scenarios
    from riverfit.api.simulations import Simulation
    from riverfit.api.targets import Target
    from riverfit.store.saved_fit import Fit

File = str | PathLike[str]


def read(files: File | Sequence[File], *, config: File | None = None, **options: Any) -> Records:
    """Read and check files. `options` are settings, such as `step="week"`, and override those in `config`."""
    return read_for(_paths(files), resolve_settings(Path(config) if config else None, options))


def fit(
    files: File | Sequence[File],
    out: File | None = None,
    *,
    config: File | None = None,
    progress: bool = False,
    **options: Any,
) -> "Fit":
    """Fit the model and save it in `out`, by default NAME_fit. An earlier fit there is replaced only by a whole one."""
    from riverfit.api.fits import fit_and_save
    from riverfit.stages import Stopwatch, display

    settings = resolve_settings(Path(config) if config else None, options)
    with display(progress) as shown:
        stage = Stopwatch(shown)
        stage("reading")
        records = read_for(_paths(files), settings)
        return fit_and_save(records, settings, Path(out or f"{records.files[0].stem}_fit"), stage)


def predict(
    folder: File,
    data: File | Sequence[File] = (),
    out: File | None = None,
    *,
    lead: int | None = None,
    horizon: int | None = None,
    config: File | None = None,
    **options: Any,
) -> "Forecast":
    """Forecast the dates in `data` from their drivers, and `horizon` more steps from drivers like those of past years.

    With a `lead`, each date also sees the biomass that is at least so many steps older.
    """
    from riverfit.api.forecasts import forecast
    from riverfit.store.saved_fit import load

    fitted, paths = load(Path(folder)), _paths(data)
    _require_apart(out, [*paths, *fitted.files])
    found = forecast(fitted, paths, lead, horizon, _settings_after(fitted, config, options))
    if out:
        found.write(Path(out))
    return found


def scenario(
    folder: File,
    changes: str | Sequence[str] = (),
    out: File | None = None,
    *,
    barriers: str | Sequence[str] = (),
    series: File | Sequence[File] = (),
    follow_flow: bool = False,
    scenarios: File | None = None,
    thresholds: str | Sequence[str] = (),
    since: str | None = None,
    config: File | None = None,
    **options: Any,
) -> "Scenarios":
    """Run the record again with `changes` such as "discharge*0.8", or with each of the `scenarios` in a TOML file."""
    from riverfit.api.scenario_file import Request
    from riverfit.api.scenarios import check_scenario_folder, run_scenarios
    from riverfit.store.saved_fit import load

    fitted = load(Path(folder))
    if out:
        check_scenario_folder(Path(out))
    given = Request(changes=_texts(changes), barriers=_texts(barriers), series=_paths(series), follow_flow=follow_flow)
    file = Path(scenarios) if scenarios else None
    settings = _settings_after(fitted, config, options)
    found = run_scenarios(fitted, given, file, _texts(thresholds), since, settings)
    if out:
        found.write(Path(out))
    return found


def target(
    folder: File,
    driver: str,
    goal: str,
    out: File | None = None,
    *,
    by: str | None = None,
    probability: float = 0.9,
    samples: float | None = None,
    follow_flow: bool = False,
    since: str | None = None,
    seed: int | None = None,
) -> "Target":
    """The smallest change in `driver` that meets a `goal` such as "fish > +10%" with this `probability`."""
    from riverfit.api.targets import seek_target
    from riverfit.store.saved_fit import load

    fitted = load(Path(folder))
    _require_apart(out, fitted.files)
    seed = _settings_after(fitted, None, {"seed": seed}).seed
    found = seek_target(fitted, driver, goal, by, probability, samples, follow_flow, since, seed)
    _write(found.table, out, fitted)
    return found


def attribute(folder: File, before: str, after: str, out: File | None = None) -> "pd.DataFrame":
    """What the change between two periods, such as "2000:2004" and "2015:2019", goes with."""
    from riverfit.api.contributions import between_periods
    from riverfit.store.saved_fit import load

    fitted = load(Path(folder))
    _require_apart(out, fitted.files)
    table = between_periods(fitted, before, after)
    _write(table, out, fitted)
    return table


def simulate(
    model: str,
    out: File | None = None,
    *,
    network: File | None = None,
    settings: Mapping[str, object] | None = None,
    scenarios: Mapping[str, Mapping[str, object]] | Sequence[File] = (),
    sweeps: Mapping[str, str | Sequence[object]] | None = None,
    replicates: int = 1,
    experiment: str | None = None,
    full: bool = False,
    webs: File | None = None,
    observed: File | None = None,
    network_layer: str | None = None,
    seed: int = 1,
    progress: bool = False,
    cluster: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
) -> "Simulation":
    """Run a model on a `network`, which is a file or a generator such as "tree:31", and save the results in `out`.

    `scenarios` are settings by name; or a list of texts as for the command, and of `Path`s to TOML files. With
    `cluster`, a `scheduler` or `workers`, the runs go to Dask as in `batch`, and not to this process's threads.
    """
    from riverfit.api import simulations
    from riverfit.simulation.cases import read_scenarios, read_sweep
    from riverfit.simulation.catalogue import entry_of
    from riverfit.simulation.resuming import Runner, on_threads
    from riverfit.stages import Stopwatch, display

    entry = entry_of(model)
    runner: Runner = on_threads
    if cluster or scheduler or workers is not None:
        _require_cluster(scheduler, workers)
        from riverfit.cluster.ensembles import on_cluster

        runner = partial(on_cluster, scheduler, workers)
    request = simulations.Request(
        entry,
        str(network) if network else None,
        network_layer,
        dict(settings or {}),
        read_scenarios(scenarios, entry, read_toml),
        {name: read_sweep(values) for name, values in (sweeps or {}).items()},
        replicates,
        experiment,
        full,
        Path(webs) if webs else None,
        Path(observed) if observed else None,
        seed,
    )
    try:
        with display(progress) as shown:
            return simulations.simulate(request, Path(out) if out else None, Stopwatch(shown), runner)
    except ModelError as error:
        raise InputError(*error.args) from error


def batch(
    basins: File | Sequence[File],
    out: File,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    config: File | None = None,
    progress: bool = False,
    **options: Any,
) -> "Batch":
    """Fit each basin on a Dask cluster, skipping those that `out` already holds unchanged. One that fails, fails alone.

    Local workers are new processes, so a script must call this under `if __name__ == "__main__":`.
    """
    _require_cluster(scheduler, workers)
    from riverfit.api.batches import run_batch
    from riverfit.cluster.basins import find_basins
    from riverfit.stages import display

    shared = Path(config) if config else None
    resolve_settings(shared, options)  # a fault in these is no basin's own
    found = find_basins(_paths(basins), Path(out))
    with display(progress) as shown:
        return run_batch(found, Path(out), shared, options, scheduler, workers, shown)


def report(folder: File) -> "Fit":
    """Draw the report of a saved fit again."""
    from riverfit.reporting.network_report import render_network_report
    from riverfit.reporting.report import render_report
    from riverfit.store.folder import write_whole
    from riverfit.store.saved_fit import load

    saved = load(Path(folder))
    render = render_report if saved.model == "mdm" else render_network_report
    write_whole(saved.report, render(saved.summary, saved.tables).encode())
    return saved


def _require_cluster(scheduler: str | None, workers: int | None) -> None:
    require_extra("cluster", "batch")
    if workers is not None and (scheduler or workers < 1):
        remedy = "It must be 1 or more, and a scheduler brings its own workers."
        raise InputError("option workers", f'"{workers}" is not allowed', remedy)


def _settings_after(fitted: "Fit", config: File | None, options: dict[str, Any]) -> Settings:
    return after_a_fit(fitted.summary["provenance"]["settings"], Path(config) if config else None, options)


def _require_apart(out: File | None, sources: Sequence[Path]) -> None:
    if out and Path(out).resolve() in {path.resolve() for path in sources}:
        raise InputError(out, "this is one of the files that the result is made from", "Choose another --out.")


def _write(table: "pd.DataFrame", out: File | None, fitted: "Fit") -> None:
    from riverfit.store.csv_tables import csv_bytes
    from riverfit.store.folder import write_whole
    from riverfit.store.saved_fit import RESULT_DIGITS

    if out:
        write_whole(Path(out), csv_bytes(table.assign(fit_status=fitted.summary["status"]), RESULT_DIGITS))


def _texts(texts: str | Sequence[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def _paths(files: File | Sequence[File]) -> list[Path]:
    if not isinstance(files, str | PathLike | Sequence):
        raise TypeError(f"files must be a path or a list of paths, not {type(files).__name__}; save a table first")
    return [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]
