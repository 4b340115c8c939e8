"""The command line. Results go to standard output; progress, warnings and errors to standard error."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import riverfit
from data_schemas.errors import InputError

app = typer.Typer(
    help="What drives the life in your river, and how sure we are, from station records.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Files = Annotated[list[Path], Argument(metavar="FILE...", help="Station records: CSV, workbooks, agency downloads.")]
Folder = Annotated[Path, Argument(metavar="DIR", help="A folder that `fit` wrote.")]
Stations = Annotated[Path | None, Option(metavar="CSV", help="Station links. Default: stations.csv beside the data.")]
Network = Annotated[Path | None, Option(metavar="FILE", help="River lines: GeoPackage, Shapefile or GeoJSON.")]
NetworkLayer = Annotated[str | None, Option(metavar="NAME", help="The layer of river lines, if there are several.")]
Crs = Annotated[
    str | None, Option(metavar="EPSG:N", help="The system of the stations' x and y. Default: the network's.")
]
Snap = Annotated[
    float | None, Option(metavar="N", help="How many metres a station may be off the river. Default: 1000.")
]
Config = Annotated[Path | None, Option(metavar="TOML", help="A settings file. Options override it.")]
Step = Annotated[str | None, Option(metavar="STEP", help="day, week, month (default), quarter or year.")]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy|ymd", help="How to read dates such as 01/02/2020.")]
Decimal = Annotated[str | None, Option(metavar="point|comma", help="The decimal mark, for numbers such as 1,234.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The encoding of text files, such as cp1250.")]
Missing = Annotated[list[str] | None, Option(metavar="TEXT", help="A code for no value, such as -99. Repeat for more.")]
AllWaters = Annotated[bool | None, Option("--all-waters", help="Keep samples that are not from rivers.")]
FlowRegime = Annotated[bool | None, Option("--flow-regime/--no-flow-regime", help="Derive drivers from daily flow.")]
Flow = Annotated[list[str] | None, Option(metavar="NAME", help="Treat a variable as flow. Repeat for more, or use *.")]
Quality = Annotated[list[str] | None, Option(metavar="NAME", help="Treat a variable as water quality.")]
Biomass = Annotated[list[str] | None, Option(metavar="NAME", help="Treat a variable as biomass.")]
Ignore = Annotated[list[str] | None, Option(metavar="NAME", help="Leave a variable out.")]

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
    from riverfit import settings_file, terminal
    from riverfit.settings import resolve_settings

    with _plain_errors():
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
    model: Annotated[str | None, Option(metavar="mdm", help="The model to fit.")] = None,
    structure: Annotated[str | None, Option(metavar="NAME", help="extended (default) or published.")] = None,
    quick: Annotated[bool | None, Option("--quick/--full", help="Approximate in seconds, for a first look.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The same seed gives the same results. Default: 1.")] = None,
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
    from riverfit import terminal

    with _plain_errors():
        options = _settings(given, "files", "out", "config")
        terminal.show_fit(riverfit.fit(files, out, config=config, progress=True, **options))


@app.command()
def predict(
    folder: Folder,
    out: Annotated[Path, Option(metavar="CSV", help="Where to save the forecast.")],
    more: Annotated[list[Path] | None, Argument(hidden=True, metavar="")] = None,
    data: Annotated[
        list[Path] | None, Option(metavar="FILE...", help="Later records, in any form that fit reads.")
    ] = None,
    lead: Annotated[int | None, Option(metavar="N", help="Also use their biomass, if at least N steps older.")] = None,
    horizon: Annotated[int | None, Option(metavar="N", help="N more steps, with drivers like past years'.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Default: that of the fit.")] = None,
    config: Config = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    missing: Missing = None,
) -> None:
    """Forecast from a saved fit, without fitting again."""
    from riverfit import terminal

    with _plain_errors():
        if more and not data:
            raise InputError(more[0], "it is not clear what this is for", "Put --data before the later records.")
        options = {
            "seed": seed,
            "date_order": date_order,
            "decimal": decimal,
            "encoding": encoding,
            "missing": missing or None,
        }
        files = [*(data or []), *(more or [])]  # an option takes one value, so the rest of FILE... arrive as arguments
        found = riverfit.predict(folder, files, out, lead=lead, horizon=horizon, config=config, **options)
        terminal.show_warnings(found.warnings)
        dates = found.table["date"]
        typer.echo(f"{len(dates):,} forecasts, {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}: {out}")


@app.command()
def report(folder: Folder) -> None:
    """Rebuild the report from a saved fit."""
    from riverfit import terminal

    with _plain_errors():
        terminal.show_fit(riverfit.report(folder))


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


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "NOT CONVERGED")  # the commands say so themselves, first
            yield
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(2) from error
    except KeyboardInterrupt:
        typer.echo("Interrupted. No unfinished fit was saved, and no earlier one was damaged.", err=True)
        raise typer.Exit(130) from None


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")  # names may be in any script
    gc.set_threshold(100_000)  # loading the libraries otherwise sets off many collections that find nothing
    atexit.register(gc.freeze)
    app()
