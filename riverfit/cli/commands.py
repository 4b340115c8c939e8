"""The command line. Results go to standard output; progress, warnings and errors to standard error."""

import atexit
import gc
import io
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import riverfit
from riverfit.cli import questions as asking
from riverfit.cli import simulate as simulate_command
from riverfit.cli.batch import batch
from riverfit.cli.options import (
    AllWaters,
    Biomass,
    Config,
    Crs,
    DateOrder,
    Decimal,
    Encoding,
    Files,
    Flow,
    FlowRegime,
    Ignore,
    Missing,
    Network,
    NetworkLayer,
    Quality,
    Quick,
    Seed,
    Snap,
    Stations,
    Step,
    plain_errors,
)
from riverfit.cli.serve import serve
from riverfit.data_schemas.errors import InputError

app = typer.Typer(
    help="What drives the life in your river, and how sure we are, from station records.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_ROLE_OPTIONS = {"flow": "flow", "quality": "quality", "biomass": "biomass", "ignore": "ignored"}


@app.command()
def check(
    files: Files,
    csv: Annotated[bool, Option("--csv", help="Print every observation as it was read, as CSV.")] = False,
    write_settings: Annotated[Path | None, Option(metavar="TOML", help="Save what was inferred, for --config.")] = None,
    stations: Stations = None,
    network: Network = None,
    config: Config = None,
    step: Step = None,
    flow: Flow = None,
    quality: Quality = None,
    biomass: Biomass = None,
    ignore: Ignore = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    missing: Missing = None,
    all_waters: AllWaters = None,
    flow_regime: FlowRegime = None,
    network_layer: NetworkLayer = None,
    crs: Crs = None,
    snap_m: Snap = None,
) -> None:
    """Show what was understood, what was changed, and whether it is enough to fit."""
    given = dict(locals())
    from riverfit.cli import settings_file, terminal
    from riverfit.settings import resolve_settings

    with plain_errors():
        options = _settings(given, "files", "csv", "write_settings", "config")
        records = riverfit.read(files, config=config, **options)
        terminal.show_warnings(records.log.warnings)
        if write_settings:
            settings_file.write_settings(write_settings, records, resolve_settings(config, options))
            typer.echo(f"Settings written. Edit them, and add --config {write_settings}", err=True)
        if csv:
            terminal.show_observations(records)
        else:
            terminal.show_records(records)


@app.command()
def fit(
    files: Files,
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to save the fit. Default: NAME_fit.")] = None,
    stations: Stations = None,
    network: Network = None,
    config: Config = None,
    step: Step = None,
    model: Annotated[
        str | None, Option(metavar="NAME", help="mdm (default), metapopulation, consumer-resource or meta-ecosystem.")
    ] = None,
    series: Annotated[
        list[str] | None, Option(metavar="ROLE=NAME", help="What a variable is in a network model.")
    ] = None,
    structure: Annotated[str | None, Option(metavar="NAME", help="extended (default) or published.")] = None,
    quick: Quick = None,
    seed: Seed = None,
    draws: Annotated[int | None, Option(metavar="N", help="Draws per chain. Default: until they agree.")] = None,
    flow: Flow = None,
    quality: Quality = None,
    biomass: Biomass = None,
    ignore: Ignore = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    missing: Missing = None,
    all_waters: AllWaters = None,
    flow_regime: FlowRegime = None,
    network_layer: NetworkLayer = None,
    crs: Crs = None,
    snap_m: Snap = None,
) -> None:
    """Fit the model, test it on held-out dates, and write a report.

    The first fit after installing takes about a minute longer, while the model is compiled.
    """
    given = dict(locals())
    from riverfit.cli.terminal_results import show_fit
    from riverfit.simulation.cases import read_setting

    with plain_errors():
        options = _settings(given, "files", "out", "config", "series")
        options["series"] = dict(read_setting(text, "series") for text in series or [])
        show_fit(riverfit.fit(files, out, config=config, progress=True, **options))


@app.command()
def example(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write it.")] = Path("riverfit_example"),
    model: Annotated[str, Option(metavar="NAME", help="The model that it is for.")] = "mdm",
) -> None:
    """Write out a synthetic example to try."""
    from riverfit.store.example import write_example

    with plain_errors():
        records = write_example(folder, model)
    typer.echo(
        f'The records are synthetic. Fit them with: riverfit fit "{records}"' + f" --model {model}" * (model != "mdm")
    )


for command in (asking.predict, asking.scenario, asking.target, asking.attribute, asking.report, batch, serve):
    app.command()(command)
app.add_typer(simulate_command.app, name="simulate")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"riverfit {riverfit.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def _settings(given: dict[str, Any], *others: str) -> dict[str, Any]:
    """A command's arguments but the `others`, with the four options for roles as one table."""
    roles: dict[str, str] = {}
    for option, role in _ROLE_OPTIONS.items():
        for name in given[option] or []:
            if roles.setdefault(name, role) != role:
                raise InputError("options", f'"{name}" is given two roles, {roles[name]} and {role}', "Keep one.")
    patterns_first = dict(sorted(roles.items(), key=lambda item: "*" not in item[0]))
    rest = {name: value for name, value in given.items() if name not in (*others, *_ROLE_OPTIONS) and value != []}
    return rest | {"roles": patterns_first}


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")  # names may be in any script
    gc.set_threshold(100_000)  # loading the libraries otherwise sets off many collections that find nothing
    atexit.register(gc.freeze)
    app()
