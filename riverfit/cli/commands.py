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
from riverfit.cli import simulate
from riverfit.cli.batch import batch
from riverfit.cli.options import FITTING, INPUTS, READING, Files, as_keywords, plain_errors, with_options
from riverfit.cli.questions import attribute, predict, report, scenario, target
from riverfit.cli.serve import serve

app = typer.Typer(
    help="What drives the life in your river, and how sure we are, from station records.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@with_options(*INPUTS, *READING)
def check(
    files: Files,
    csv: Annotated[bool, Option("--csv", help="Print every observation as it was read, as CSV.")] = False,
    write_settings: Annotated[Path | None, Option(metavar="TOML", help="Save what was inferred, for --config.")] = None,
    **options: Any,
) -> None:
    """Show what was understood, what was changed, and whether it is enough to fit."""
    from riverfit.api.reading import read_for
    from riverfit.cli import settings_file, terminal
    from riverfit.settings import resolve_settings

    settings = resolve_settings(options.pop("config"), as_keywords(options))
    records = read_for(files, settings)
    terminal.show_warnings(records.log.warnings)
    if write_settings:
        settings_file.write_settings(write_settings, records, settings)
        typer.echo(f"Settings written. Edit them, and add --config {write_settings}", err=True)
    if csv:
        terminal.show_observations(records)
    else:
        terminal.show_records(records)


@with_options(*INPUTS, *FITTING, *READING)
def fit(
    files: Files,
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to save the fit. Default: NAME_fit.")] = None,
    **options: Any,
) -> None:
    """Fit the model, test it on held-out dates, and write a report.

    The first fit after installing takes about a minute longer, while the model is compiled.
    """
    from riverfit.cli.terminal_results import show_fit
    from riverfit.simulation.cases import read_setting

    options["series"] = dict(read_setting(text, "series") for text in options["series"] or [])
    show_fit(riverfit.fit(files, out, progress=True, **as_keywords(options)))


def example(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where to write it.")] = Path("riverfit_example"),
    model: Annotated[str, Option(metavar="NAME", help="The model that it is for.")] = "mdm",
) -> None:
    """Write out a synthetic example to try."""
    from riverfit.store.example import write_example

    records, choice = write_example(folder, model), f" --model {model}" * (model != "mdm")
    typer.echo(f'The records are synthetic. Fit them with: riverfit fit "{records}"{choice}')


for command in (check, fit, example, predict, scenario, target, attribute, report, batch, serve):
    app.command()(plain_errors()(command))
app.add_typer(simulate.app, name="simulate")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"riverfit {riverfit.__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """The options that come before a command."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")  # names may be in any script
    gc.set_threshold(100_000)  # loading the libraries otherwise sets off many collections that find nothing
    atexit.register(gc.freeze)
    app()
