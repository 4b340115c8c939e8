"""The commands that put questions to a saved fit."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import riverfit
from riverfit.cli.options import MoreValues, all_values, as_keywords, with_options

Folder = Annotated[Path, Argument(metavar="DIR", help="A folder that `fit` wrote.")]
Seed = Annotated[int | None, Option(metavar="N", help="Default: that of the fit.")]
Since = Annotated[str | None, Option(metavar="DATE", help="Begin here, such as 2015. Default: the whole record.")]
FollowFlow = Annotated[bool, Option("--follow-flow", help="Let water quality follow a change in discharge.")]


@with_options("config", "date_order", "decimal", "encoding", "missing")
def predict(
    folder: Folder,
    out: Annotated[Path, Option(metavar="CSV", help="Where to save the forecast.")],
    more: MoreValues = None,
    data: Annotated[
        list[Path] | None, Option(metavar="FILE...", help="Later records, in any form that fit reads.")
    ] = None,
    lead: Annotated[int | None, Option(metavar="N", help="Also use their biomass, if at least N steps older.")] = None,
    horizon: Annotated[int | None, Option(metavar="N", help="N more steps, with drivers like past years'.")] = None,
    seed: Seed = None,
    **options: Any,
) -> None:
    """Forecast from a saved fit, without fitting again."""
    from riverfit.cli import terminal

    files = all_values(data, more, "Put --data before the later records.")
    forecast = riverfit.predict(folder, files, out, lead=lead, horizon=horizon, **as_keywords(options | {"seed": seed}))
    terminal.show_warnings(forecast.warnings)
    dates = forecast.table["date"]
    typer.echo(f"{len(dates):,} forecasts, {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}: {out}")


@with_options("config")
def scenario(
    folder: Folder,
    change: Annotated[list[str] | None, Option(metavar="TEXT", help="A change, as above. Repeat for more.")] = None,
    more: MoreValues = None,
    barrier: Annotated[list[str] | None, Option(metavar="STATION", help="Bar the link below a station.")] = None,
    series: Annotated[list[Path] | None, Option(metavar="FILE", help="Drivers to replace the recorded ones.")] = None,
    follow_flow: FollowFlow = False,
    scenarios: Annotated[Path | None, Option(metavar="TOML", help="A file of named scenarios.")] = None,
    threshold: Annotated[list[str] | None, Option(metavar="TEXT", help='A risk, as in "algae > 100".')] = None,
    since: Since = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Where to save the tables and a report.")] = None,
    seed: Seed = None,
    **options: Any,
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

    changes = all_values(change, more, "Put --change before a change.")
    options |= {"barriers": barrier, "thresholds": threshold, "since": since, "seed": seed}
    options |= {"follow_flow": follow_flow, "scenarios": scenarios}
    show_scenarios(riverfit.scenario(folder, changes, out, series=series or (), **as_keywords(options)), out)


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

    needed = riverfit.target(**given)
    typer.echo(needed.answer)
    terminal.show_warnings(needed.warnings)


def attribute(
    folder: Folder,
    before: Annotated[str, Option(metavar="PERIOD", help="Such as 2000:2004, or 2000-03:2001-06.")],
    after: Annotated[str, Option(metavar="PERIOD", help="A later one.")],
    out: Annotated[Path | None, Option(metavar="CSV", help="Where to save the table, with every station.")] = None,
) -> None:
    """Show what the change in biomass between two periods goes with."""
    from riverfit.cli.terminal_results import show_change

    show_change(riverfit.attribute(folder, before, after, out), riverfit.load(folder))


def impact(
    folder: Folder,
    at: Annotated[str, Option(metavar="DATE", help="When the action began, such as 2001-06.")],
    control: Annotated[
        list[str] | None, Option(metavar="STATION", help="One that it did not reach. Repeat for more.")
    ] = None,
    adjust_for: Annotated[list[str] | None, Option(metavar="DRIVER", help="One that it left alone.")] = None,
    out: Annotated[Path | None, Option(metavar="CSV", help="Where to save the table, and a page of figures.")] = None,
) -> None:
    """Find whether an action at a date changed anything."""
    from riverfit.cli import terminal

    found = riverfit.impact(folder, at, out, controls=control or (), adjust_for=adjust_for or ())
    typer.echo("\n".join([f"From {found.date:%Y-%m-%d} on, with 90% intervals:", *found.answers]))
    terminal.show_warnings(found.warnings)
    typer.echo(
        f"Figures: {out.with_suffix('.html')}" if out else "Add --out impact.csv for every station, and figures."
    )


def report(folder: Folder) -> None:
    """Rebuild the report from a saved fit."""
    from riverfit.cli.terminal_results import show_fit

    show_fit(riverfit.report(folder))
