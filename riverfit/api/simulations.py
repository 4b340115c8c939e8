"""`simulate`: a model run on a river network, without records."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from riverfit import __version__
from riverfit.api.arguments import File
from riverfit.data_schemas.errors import InputError, listed, suggestion
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.networks.food_webs import read_richness, read_webs
from riverfit.extras import require_cluster
from riverfit.fitting.network.sites import Site, read_site
from riverfit.fitting.pages import Listing, Page
from riverfit.fitting.progress import Progress
from riverfit.models.errors import ModelError
from riverfit.reporting.network_report import render_network_report
from riverfit.settings import read_toml
from riverfit.simulation.cases import Changes, cases, read_scenarios, read_sweep
from riverfit.simulation.catalogue import Entry, entry_of
from riverfit.simulation.generators import GENERATORS, generate, is_generator
from riverfit.simulation.results import comparison_page, contribution_page, of_first_case
from riverfit.simulation.resuming import Runner, kept_beside, on_threads, run_tasks
from riverfit.simulation.study import Study, Tables, Work, first_case
from riverfit.stages import Stopwatch, display
from riverfit.store import saved_fit
from riverfit.store.csv_tables import csv_bytes
from riverfit.store.folder import SIMULATION, check_destination, replacing
from riverfit.store.provenance import fingerprints, provenance

STATE = "state.csv"
_NO_FORECAST = "These are the model's answers for the values that were set. They were not fitted to this river."


@dataclass(frozen=True)
class Request:
    entry: Entry
    network: str | None
    layer: str | None
    settings: Changes
    scenarios: Mapping[str, Changes]
    sweeps: Mapping[str, Sequence[object]]
    replicates: int
    experiment: str | None
    full: bool
    webs: Path | None
    observed: Path | None
    seed: int


@dataclass(frozen=True, repr=False)
class Simulation:
    """What `simulate` returns.

    Attributes
    ----------
    folder : pathlib.Path or None
        Where it was saved, if it was.
    summary : dict
        As in summary.json: the `totals` of the first run, `warnings` and `provenance`.
    tables : dict of pandas.DataFrame
        The results of every run, and the `parameters` with their units. docs/network-models.md describes them.
    state : pandas.DataFrame
        The `reach`, `variable` and `value` of the first run.

    Examples
    --------
    >>> run = riverfit.simulate("metapopulation", network="line:5")
    >>> run.state.columns.tolist(), run.state["reach"].nunique()
    (['reach', 'variable', 'value'], 5)
    """

    folder: Path | None
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    state: pd.DataFrame

    def __repr__(self) -> str:
        return f"<Simulation of {self.summary['model']} on {self.summary['subject']}>"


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
) -> Simulation:
    """Run a river model on a network, with parameters that are set and not fitted.

    `riverfit simulate MODEL --help` lists a model's parameters with their units, its scenarios and its experiments.

    Parameters
    ----------
    model : {"mdm", "metapopulation", "consumer-resource", "meta-ecosystem", "food-web"}
        The model to run.
    out : path, optional
        A folder to save the tables and a report in. The same call again goes on from the runs that were finished.
    network : path or str, optional
        A table of reaches, a map, or a generator: "tree:N", "line:N", "ring:N", "river:N", "random:N" or "ocn:N".
    settings : dict, optional
        Values of parameters, by name. A text such as "*2" scales the default.
    scenarios : dict or list, optional
        By name, settings to compare with the baseline. Or a list of the model's named scenarios, of texts such as
        "name: NAME=VALUE, ...", and of `Path`s to TOML files.
    sweeps : dict, optional
        By parameter, the values to run: a list, or a text such as "1,2,5" or "FIRST:LAST:COUNT".
    replicates : int, default 1
        Runs of each case, with other random draws.
    experiment : str, optional
        One of the experiments of the model's article.
    full : bool, default False
        Run the experiment at the article's size.
    webs : path, optional
        For the food web: a CSV file of `species`, `mass_kg` and `prey`.
    observed : path, optional
        For the food web: a CSV file of surveyed `richness` by `reach`, to compare with.
    network_layer : str, optional
        The layer of river lines, if the map has several.
    seed : int, default 1
        The same seed gives the same results.
    progress : bool, default False
        Show progress on standard error.
    cluster : bool, default False
        Send the runs to Dask, as `batch` does, and not to this process's threads. `scheduler` or `workers` implies it.
    scheduler : str, optional
        The address of a running Dask scheduler. By default, a cluster is started on this machine.
    workers : int, optional
        The number of processes on this machine. By default, one for each core.

    Returns
    -------
    Simulation
        The results of every run.

    Raises
    ------
    InputError
        If a name, a value or the network cannot be used, or `out` holds something other than a simulation.

    Examples
    --------
    >>> run = riverfit.simulate("metapopulation", network="tree:7", replicates=2)
    >>> run.tables["totals"]["replicate"].tolist()
    [1, 2]
    """
    entry = entry_of(model)
    runner: Runner = on_threads
    if cluster or scheduler or workers is not None:
        require_cluster(scheduler, workers)
        from riverfit.cluster.ensembles import on_cluster

        runner = partial(on_cluster, scheduler, workers)
    request = Request(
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
            return _simulate(request, Path(out) if out else None, Stopwatch(shown), runner)
    except ModelError as error:
        raise InputError(*error.args) from error


def _simulate(request: Request, out: Path | None, stage: Stopwatch, runner: Runner) -> Simulation:
    entry, log = request.entry, DataLog()
    _check(request)
    if out:
        check_destination(out, SIMULATION)
    site, file = _site(request, log, stage("network"))
    study = Study(entry, site, request.settings, request.seed, read_webs(request.webs, log) if request.webs else ())
    observed = read_richness(request.observed, site.names, log) if request.observed else None
    work, inputs = _work(study, request), fingerprints(file, request.webs, request.observed)
    asked = json.loads(json.dumps({**vars(request), "entry": entry.name, "network": site.title}, default=_plain))
    key = hashlib.sha256(json.dumps([asked, inputs, __version__]).encode()).hexdigest()[:12]

    with kept_beside(out, key) if out else nullcontext() as store:
        with threadpool_limits(1):
            tables, resumed = run_tasks(work.tasks, store, stage("runs"), runner)
        stage("report")
        page = work.summarise(tables)
        if observed is not None:
            from riverfit.simulation.richness import richness_page

            page += richness_page(tables, observed, not study.rates().written("metrics"), study.rng(7))
        described = of_first_case(study.model.describe(study, tables), tables)
        described = replace(described, answers=[]) if request.experiment and page.answers else described
        page += comparison_page(tables) + described + of_first_case(contribution_page(tables), tables)
        state = _finish(study, tables, log)
        page += Page(listings=[Listing("Parameters", "parameters", "Before any scenario or sweep.", 100)])
        first = ", ".join(f"{name} {value}" for name, value in tables["totals"].loc[0, :"replicate"].items())
        summary = {
            "kind": SIMULATION,
            "format_version": saved_fit.FORMAT_VERSION,
            "model": entry.name,
            "title": entry.title + (f": the {request.experiment} experiment" if request.experiment else ""),
            "subject": f"{site.title}, {len(site.river):,} reach{'es' * (len(site.river) != 1)}",
            "doi": entry.doi,
            "verdict": "",
            "mapped": "A schematic, not a map. " * (site.courses is None)
            + f"The first run: {first}." * (len(tables["totals"]) > 1),
            "totals": json.loads(first_case(tables["totals"]).iloc[0].to_json(double_precision=15)),
            "warnings": [_NO_FORECAST, *_size_warning(request), *page.warnings, *log.warnings],
            "tasks": {"all": len(work.tasks), "resumed": resumed},
            "page": asdict(page),
            "provenance": provenance(inputs, asked, request.seed, ("numpy", "scipy", "pandas", "numba")),
            "tables": saved_fit.table_shapes(tables),
        }
        if out:
            with replacing(out, SIMULATION) as new:
                saved_fit.write_tables(new, tables, read_back=False)
                (new / STATE).write_bytes(csv_bytes(state, 10))
                (new / saved_fit.REPORT).write_bytes(render_network_report(summary, tables).encode())
                saved_fit.write_summary(new, summary | {"timings": stage.seconds()})
    return Simulation(out, summary, tables, state)


def _check(request: Request) -> None:
    entry, name = request.entry, request.experiment
    entry.parameters.changed(request.settings)
    if name is not None and name not in entry.experiments:
        remedy = f"{suggestion(name, entry.experiments)}It has {listed(entry.experiments) or 'none'}."
        raise InputError("option experiment", f'{entry.name} has no experiment "{name}"', remedy)
    if name and (request.scenarios or request.sweeps or request.replicates != 1):
        raise InputError("options", "an experiment has its own scenarios, sweeps and replicates", "Leave those out.")
    if request.full and not name:
        raise InputError("option full", "only an experiment has a size", "Add --experiment NAME, or leave it out.")
    if (request.webs or request.observed) and entry.name != "food-web":
        raise InputError("options", "webs and observed richness are for the food-web model", "Leave them out.")
    if request.observed and request.sweeps:
        raise InputError("options", "observed richness is set against one setting", "Leave out the sweep.")
    if request.seed < 0:
        raise InputError("option seed", f'"{request.seed}" is not allowed', "It must be a whole number from 0 up.")


def _site(request: Request, log: DataLog, progress: Progress) -> tuple[Site, Path | None]:
    entry = request.entry
    text = request.network or (request.full and entry.full_network) or entry.network
    if is_generator(text) and not Path(text).is_file():
        return generate(text, np.random.default_rng([request.seed, 8]), progress), None
    if not Path(text).exists():
        remedy = f"Name a table of reaches, a map, or one of {', '.join(GENERATORS)}, as in tree:31."
        raise InputError(text, "there is no such file or generator", remedy)
    return read_site(Path(text), request.layer, log, entry.by_reach), Path(text)


def _work(study: Study, request: Request) -> Work:
    if request.experiment:
        module = import_module(f"riverfit.simulation.experiments.{study.entry.module}")
        return getattr(module, request.experiment)(study, request.full)
    asked = cases(request.scenarios, request.sweeps, request.replicates)
    return Work([study.task(case) for case in asked], lambda tables: Page())


def _finish(study: Study, tables: Tables, log: DataLog) -> pd.DataFrame:
    """Add the tables that describe the setting, and return the state of the first run."""
    rates, state = study.rates(), first_case(tables["state"]).dropna(axis=1, how="all")
    tables["reaches"] = first_case(tables["metrics"]) if "metrics" in tables else state
    tables["parameters"] = pd.DataFrame(
        [(name, about.shown(getattr(rates, name)), about.unit, about.meaning) for name, about in rates.about().items()],
        columns=["parameter", "value", "unit", "meaning"],
    )
    tables |= {"network": study.site.table(), "map": study.site.drawing(), "data_log": log.table()}
    return state.set_index("reach").rename_axis(columns="variable").stack().dropna().rename("value").reset_index()


def _size_warning(request: Request) -> list[str]:
    quick = request.experiment and not request.full and (request.entry.name != "meta-ecosystem" or not request.network)
    return ["This is the experiment in its quick size. Add --full for that of the article."] * bool(quick)


def _plain(value: object) -> object:
    return value.name if isinstance(value, Path) else value.item() if isinstance(value, np.generic) else str(value)
