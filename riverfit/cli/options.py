"""What several commands share: their options, and the way that they fail."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from riverfit.data_schemas.errors import InputError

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
Quick = Annotated[bool | None, Option("--quick/--full", help="Approximate in seconds, for a first look.")]
Seed = Annotated[int | None, Option(metavar="N", help="The same seed gives the same results. Default: 1.")]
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


@contextmanager
def plain_errors(
    interrupted: str = "Interrupted. No unfinished fit was saved, and no earlier one was damaged.",
) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "NOT CONVERGED")  # the commands say so themselves, first
            yield
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(2) from error
    except KeyboardInterrupt:
        typer.echo(interrupted, err=True)
        raise typer.Exit(130) from None
