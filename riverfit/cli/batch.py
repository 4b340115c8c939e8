"""`batch`: many basins, or a large ensemble, on a Dask cluster."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import riverfit
from riverfit.cli.options import as_keywords, plain_errors, with_options
from riverfit.errors import InputError, counted

_SOURCES = "Files of records; a folder for each basin; a folder of such folders; or one TOML file of an ensemble."


@plain_errors("Interrupted. The same command goes on from what was finished.")
@with_options("config", "step", "quick", "seed")
def batch(
    sources: Annotated[list[Path], Argument(metavar="BASIN...", help=_SOURCES)],
    out: Annotated[Path, Option(metavar="DIR", help="Where to save the fits and their index.")] = Path("batch_run"),
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler. Default: this machine.")] = None,
    workers: Annotated[int | None, Option(metavar="N", help="Processes on this machine. Default: one a core.")] = None,
    **options: Any,
) -> None:
    """Fit many basins, or run a large ensemble, on all cores or on a cluster.

    A basin that fails does not stop the others. The same command again skips what is finished and unchanged.
    """
    from riverfit.cli import terminal

    settings = as_keywords(options)
    if any(source.suffix.lower() == ".toml" for source in sources):
        from riverfit.api.simulations import read_ensemble

        if len(sources) > 1 or settings:
            remedy = "Settings for basins go after --config, and those of an ensemble in its file."
            raise InputError("options", "a TOML file is an ensemble, and runs alone", remedy)
        ensemble = read_ensemble(sources[0])
        run = riverfit.simulate(**ensemble, out=out, progress=True, cluster=True, scheduler=scheduler, workers=workers)
        terminal.show_answers(run.summary, run.tables, out / "report.html")
        return
    result = riverfit.batch(sources, out, scheduler=scheduler, workers=workers, progress=True, **settings)
    console = terminal.new_console()
    rows = [[row.basin, row.status, "unchanged" * (row.basin in result.skipped)] for row in result.basins.itertuples()]
    terminal.show_table(console, counted(len(rows), "basin"), ["basin", "status", ""], rows)
    for name, problem in result.failed.items():
        typer.echo(f"Error in {name}: {problem}", err=True)
    console.print(f"Index: {result.index}", soft_wrap=True)
    raise typer.Exit(int(bool(result.failed)))
