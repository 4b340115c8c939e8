"""From a request to a saved simulation."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from riverfit import __version__
from riverfit.data_schemas.errors import InputError, listed, suggestion
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.networks.food_webs import read_richness, read_webs
from riverfit.fitting.network.sites import Site, read_site
from riverfit.fitting.pages import Listing, Page
from riverfit.fitting.progress import Progress
from riverfit.reporting.network_report import render_network_report
from riverfit.simulation.cases import Changes, cases
from riverfit.simulation.catalogue import Entry
from riverfit.simulation.generators import GENERATORS, generate, is_generator
from riverfit.simulation.results import comparison_page, contribution_page, of_first_case
from riverfit.simulation.resuming import Runner, kept_beside, run_tasks
from riverfit.simulation.study import Study, Tables, Work, first_case
from riverfit.stages import Stopwatch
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
    folder: Path | None
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    state: pd.DataFrame
    """Reach, variable and value, of the first run."""

    def __repr__(self) -> str:
        return f"<Simulation of {self.summary['model']} on {self.summary['subject']}>"


def simulate(request: Request, out: Path | None, stage: Stopwatch, runner: Runner) -> Simulation:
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
