"""Records and fits as text for the terminal."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table

from data_schemas.errors import counted
from data_schemas.log import summarise
from data_schemas.observations import COLUMNS
from data_schemas.records import Records
from data_schemas.sufficiency import MODELLED, obstacle
from reporting.findings import ASSOCIATION, findings
from riverfit.csv_tables import write_csv

if TYPE_CHECKING:
    from riverfit.saved_fit import Fit

_PIPED_WIDTH = 160


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        _console(stderr=True).print(f"Warning: {warning}", style="yellow")


def show_observations(records: Records) -> None:
    write_csv(records.observations[COLUMNS], sys.stdout)


def show_records(records: Records) -> None:
    console, seen = _console(), records.observations
    console.print(
        f"{counted(len(seen), 'value')} from {counted(seen['station'].nunique(), 'station')}, "
        f"{seen['date'].min():%Y-%m-%d} to {seen['date'].max():%Y-%m-%d}.\n"
    )
    values = seen.groupby("variable")["value"].agg(["size", "min", "max"])
    rows = []
    for variable in records.variables:
        count, low, high = values.loc[variable.name] if variable.name in values.index else (0, 0, 0)
        extent = f"{low:g} to {high:g}" if count else ""
        rows.append([variable.name, variable.unit, variable.role, variable.reason, f"{count:,.0f}", extent])
    _table(console, "Variables", ["variable", "unit", "role", "why", "values", "range"], rows)

    used = records.coverage[records.coverage["status"] == MODELLED]["station"].value_counts()
    rows = [
        [
            link.station,
            link.downstream_station,
            f"{link.distance:g} km" if link.downstream_station and link.distance_unit == "km" else "",
            f"{used.get(link.station, 0)} of {len(records.panel.groups)}",
        ]
        for link in records.stations.itertuples()
    ]
    _table(console, "Stations", ["station", "flows to", "distance", "groups modelled"], rows)

    changes = summarise(records.log.table())
    rows = [[change.action, f"{change.count:,}", change.example] for change in changes.itertuples()]
    _table(console, "Changes", ["what", "count", "example"], rows)

    if found := obstacle(records.panel):
        console.print("Not enough to fit: {}. {}".format(*found), style="bold")
    else:
        groups = records.coverage[records.coverage["status"] == MODELLED]["group"].nunique()
        console.print(
            f"Enough to fit: {groups} of {counted(len(records.panel.groups), 'group')}, "
            f"{counted(len(records.panel.drivers), 'driver')}, "
            f"{len(records.panel.sampled_steps())} {records.panel.step.name}s with biomass.",
            style="bold",
        )


def show_fit(fit: "Fit") -> None:
    console = _console()
    console.print(fit.summary["verdict"] + "\n", style="bold" if fit.converged else "bold red")
    for found in findings(fit.summary, fit.tables):
        console.print(found.group, style="bold")
        console.print(f"{found.drivers}\n{found.trust}\n")
    console.print(f"{ASSOCIATION}\n")
    show_warnings(fit.summary["warnings"])
    console.print(f"Report: {fit.report}", soft_wrap=True)


def _console(stderr: bool = False) -> Console:
    """Users' text is never read as markup, and a sentence that goes to a file stays on one line."""
    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    width = _PIPED_WIDTH if piped else None
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width, soft_wrap=piped)


def _table(console: Console, title: str, headings: list[str], rows: list[list[str]]) -> None:
    if rows:
        table = Table(title=title, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD, pad_edge=False)
        for heading in headings:
            table.add_column(heading, overflow="fold")
        for row in rows:
            table.add_row(*row)
        console.print(table, soft_wrap=False)
