"""`serve`: riverfit in the browser."""

import sys
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from riverfit.extras import require_extra


def serve(
    store: Annotated[Path, Option(metavar="DIR", help="Where uploads and fits are kept.")] = Path("riverfit_store"),
    host: Annotated[str, Option(metavar="ADDRESS", help="Any other needs a token.")] = "127.0.0.1",
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 takes any that is free.")] = 8765,
    token: Annotated[
        str | None, Option(metavar="SECRET", envvar="RIVERFIT_TOKEN", help="Or set RIVERFIT_TOKEN.")
    ] = None,
    allow_host: Annotated[list[str] | None, Option(metavar="NAME", help="Another name of this server.")] = None,
    upload_mb: Annotated[float, Option(metavar="N", min=0.001, help="The most that a fit's files may have.")] = 100,
    queue: Annotated[int, Option(metavar="N", min=1, help="The most fits that may wait or run.")] = 10,
    workers: Annotated[int, Option(metavar="N", min=1, help="Fits at once, which share out the cores.")] = 1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run the fits on this Dask cluster.")] = None,
    browser: Annotated[bool, Option(help="Open the first page, if started from a terminal.")] = True,
) -> None:
    """Upload, check, fit and try scenarios in the browser."""

    def ready(address: str) -> None:
        typer.echo(f"riverfit is at {address}")
        typer.echo(f"Its fits are kept in {store}. Press Ctrl+C to stop it.", err=True)
        if browser and sys.stdout.isatty():
            with suppress(webbrowser.Error):
                webbrowser.open(address)

    with suppress(KeyboardInterrupt):
        require_extra("serve", "serve")
        from riverfit.service.app import run
        from riverfit.service.web.guard import Access

        run(store, Access(host, token, tuple(allow_host or ())), port, upload_mb, queue, scheduler, workers, ready)
