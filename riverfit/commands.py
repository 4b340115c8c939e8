"""The command line. Results go to standard output; progress, warnings and errors to standard error."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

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

Files = Annotated[list[Path], Argument(metavar="FILE...", help="CSV files of station records, wide or long.")]
Stations = Annotated[Path | None, Option(metavar="CSV", help="Station links. Default: stations.csv beside the data.")]
Config = Annotated[Path | None, Option(metavar="TOML", help="A settings file. Options override it.")]
Step = Annotated[str | None, Option(metavar="STEP", help="day, week, month (default), quarter or year.")]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy", help="How to read dates such as 01/02/2020.")]
Flow = Annotated[list[str] | None, Option(metavar="NAME", help="Treat a variable as flow. Repeat for more.")]
Quality = Annotated[list[str] | None, Option(metavar="NAME", help="Treat a variable as water quality.")]
Biomass = Annotated[list[str] | None, Option(metavar="NAME", help="Treat a variable as biomass.")]
Ignore = Annotated[list[str] | None, Option(metavar="NAME", help="Leave a variable out.")]


@app.command()
def check(
    files: Files,
    csv: Annotated[bool, Option("--csv", help="Print every observation as it was read, as CSV.")] = False,
    stations: Stations = None,
    config: Config = None,
    step: Step = None,
    date_order: DateOrder = None,
    flow: Flow = None,
    quality: Quality = None,
    biomass: Biomass = None,
    ignore: Ignore = None,
) -> None:
    """Show what was understood, what was changed, and whether it is enough to fit."""
    from riverfit import terminal

    with _plain_errors():
        roles = _roles(flow=flow, quality=quality, biomass=biomass, ignored=ignore)
        records = riverfit.read(files, config=config, stations=stations, step=step, date_order=date_order, roles=roles)
        terminal.show_warnings(records.log.warnings)
        if csv:
            terminal.show_observations(records)
        else:
            terminal.show_records(records)


@app.command()
def fit(
    files: Files,
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to save the fit. Default: NAME_fit.")] = None,
    stations: Stations = None,
    config: Config = None,
    step: Step = None,
    model: Annotated[str | None, Option(metavar="mdm", help="The model to fit.")] = None,
    structure: Annotated[str | None, Option(metavar="NAME", help="extended (default) or published.")] = None,
    quick: Annotated[bool | None, Option("--quick/--full", help="Approximate in seconds, for a first look.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The same seed gives the same results. Default: 1.")] = None,
    draws: Annotated[int | None, Option(metavar="N", help="Draws per chain. Default: until they agree.")] = None,
    date_order: DateOrder = None,
    flow: Flow = None,
    quality: Quality = None,
    biomass: Biomass = None,
    ignore: Ignore = None,
) -> None:
    """Fit the model, test it on held-out dates, and write a report.

    The first fit after installing takes about a minute longer, while the model is compiled.
    """
    from riverfit import terminal

    with _plain_errors():
        fitted = riverfit.fit(
            files,
            out,
            config=config,
            progress=True,
            stations=stations,
            step=step,
            model=model,
            structure=structure,
            quick=quick,
            seed=seed,
            draws=draws,
            date_order=date_order,
            roles=_roles(flow=flow, quality=quality, biomass=biomass, ignored=ignore),
        )
        terminal.show_fit(fitted)


@app.command()
def report(folder: Annotated[Path, Argument(metavar="DIR", help="A folder that `fit` wrote.")]) -> None:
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


def _roles(**names: list[str] | None) -> dict[str, str]:
    roles: dict[str, str] = {}
    for role, given in names.items():
        for name in given or []:
            if roles.setdefault(name, role) != role:
                raise InputError("options", f'"{name}" is given two roles, {roles[name]} and {role}', "Keep one.")
    return roles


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
    app()
