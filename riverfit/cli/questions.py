"""The commands that put questions to a saved fit."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import riverfit
from riverfit.cli.options import Config, DateOrder, Decimal, Encoding, Folder, Missing, plain_errors
from riverfit.data_schemas.errors import InputError

Seed = Annotated[int | None, Option(metavar="N", help="Default: that of the fit.")]
Since = Annotated[str | None, Option(metavar="DATE", help="Begin here, such as 2015. Default: the whole record.")]
FollowFlow = Annotated[bool, Option("--follow-flow", help="Let water quality follow a change in discharge.")]


def predict(
    folder: Folder,
    out: Annotated[Path, Option(metavar="CSV", help="Where to save the forecast.")],
    more: Annotated[list[Path] | None, Argument(hidden=True, metavar="")] = None,
    data: Annotated[
        list[Path] | None, Option(metavar="FILE...", help="Later records, in any form that fit reads.")
    ] = None,
    lead: Annotated[int | None, Option(metavar="N", help="Also use their biomass, if at least N steps older.")] = None,
    horizon: Annotated[int | None, Option(metavar="N", help="N more steps, with drivers like past years'.")] = None,
    seed: Seed = None,
    config: Config = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    missing: Missing = None,
) -> None:
    """Forecast from a saved fit, without fitting again."""
    from riverfit.cli import terminal

    with plain_errors():
        if more and not data:
            raise InputError(more[0], "it is not clear what this is for", "Put --data before the later records.")
        options: dict[str, Any] = {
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


def scenario(
    folder: Folder,
    change: Annotated[list[str] | None, Option(metavar="TEXT", help="A change, as above. Repeat for more.")] = None,
    more: Annotated[list[str] | None, Argument(hidden=True, metavar="")] = None,
    barrier: Annotated[list[str] | None, Option(metavar="STATION", help="Bar the link below a station.")] = None,
    series: Annotated[list[Path] | None, Option(metavar="FILE", help="Drivers to replace the recorded ones.")] = None,
    follow_flow: FollowFlow = False,
    scenarios: Annotated[Path | None, Option(metavar="TOML", help="A file of named scenarios.")] = None,
    threshold: Annotated[list[str] | None, Option(metavar="TEXT", help='A risk, as in "algae > 100".')] = None,
    since: Since = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to save the tables and a report.")] = None,
    seed: Seed = None,
    config: Config = None,
) -> None:
    """Run the record again with other flow, water quality or links.

    \b
    --change "discharge * 0.8"
    --change "discharge - 30% at Upper, Lower in Jun-Sep"
    --change "water temperature + 2"
    --change "total phosphorus <= 0.1"    a cap
    --change "discharge >= 5"             a floor
    """
    from riverfit.cli.terminal_results import show_scenarios

    with plain_errors():
        if more and not change:
            raise InputError(f'"{more[0]}"', "it is not clear what this is for", "Put --change before a change.")
        found = riverfit.scenario(
            folder,
            [*(change or []), *(more or [])],
            out,
            barriers=barrier or (),
            series=series or (),
            follow_flow=follow_flow,
            scenarios=scenarios,
            thresholds=threshold or (),
            since=since,
            config=config,
            seed=seed,  # type: ignore[arg-type]
        )
        show_scenarios(found, out)


def target(
    folder: Folder,
    driver: Annotated[str, Option(metavar="TEXT", help='What may change: "discharge", or "discharge in Jun-Sep".')],
    goal: Annotated[str, Option(metavar="TEXT", help='As in "fish > +10%" or "chlorophyll a < 20 at Lower".')],
    by: Annotated[str | None, Option(metavar="scale|shift|cap|floor", help="Default: scale, or shift.")] = None,
    probability: Annotated[float, Option(metavar="P", help="How sure you must be of the goal.")] = 0.9,
    samples: Annotated[
        float | None, Option(metavar="SHARE", help="So many samples must meet it, not the mean.")
    ] = None,
    follow_flow: FollowFlow = False,
    since: Since = None,
    out: Annotated[Path | None, Option(metavar="CSV", help="Where to save the changes that were tried.")] = None,
    seed: Seed = None,
) -> None:
    """Find the smallest change in a driver that meets a goal for biomass."""
    given = dict(locals())
    from riverfit.cli import terminal

    with plain_errors():
        found = riverfit.target(**given)
        typer.echo(found.answer)
        terminal.show_warnings(found.warnings)


def attribute(
    folder: Folder,
    before: Annotated[str, Option(metavar="PERIOD", help="Such as 2000:2004, or 2000-03:2001-06.")],
    after: Annotated[str, Option(metavar="PERIOD", help="A later one.")],
    out: Annotated[Path | None, Option(metavar="CSV", help="Where to save the table, with every station.")] = None,
) -> None:
    """Show what the change in biomass between two periods goes with."""
    from riverfit.cli.terminal_results import show_change

    with plain_errors():
        table = riverfit.attribute(folder, before, after, out)
        show_change(table, riverfit.load(folder))


def report(folder: Folder) -> None:
    """Rebuild the report from a saved fit."""
    from riverfit.cli.terminal_results import show_fit

    with plain_errors():
        show_fit(riverfit.report(folder))
