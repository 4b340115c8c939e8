"""Records as text for the terminal."""

import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from riverfit.data_schemas.cleaning.schema import COLUMNS
from riverfit.data_schemas.log import summarise
from riverfit.data_schemas.panel.sufficiency import to_collect, verdicts
from riverfit.data_schemas.records import Records
from riverfit.errors import listed
from riverfit.fitting.registry import ModelOptions
from riverfit.reporting.checking import (
    alike_groups,
    enough_sentence,
    extents,
    obstacle,
    overview,
    station_links,
    survey_rows,
)
from riverfit.reporting.formats import signed
from riverfit.store.csv_tables import write_observations

_PIPED_WIDTH = 160
_MOST_ROWS, _MOST_ADVICE, _GROUPS_ACROSS = 60, 15, 5


def show_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        new_console(stderr=True).print(f"Warning: {warning}", style="yellow")


def show_answers(summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], report: Path | None) -> None:
    """Of a run or a fit of a network model."""
    console = new_console()
    if summary["verdict"]:
        console.print(summary["verdict"] + "\n", style="bold" if summary["status"] == "converged" else "bold red")
    console.print("\n".join(summary["page"]["answers"]) + "\n")
    if "changes" in tables:
        rows = [[name, *map(signed, changes)] for name, *changes in tables["changes"].itertuples(index=False)]
        show_table(console, "Change from the baseline", list(tables["changes"]), rows, _MOST_ROWS)
    elif "sweep" in tables:
        cells = tables["means"].map(lambda cell: f"{cell:.4g}" if isinstance(cell, float) else str(cell))
        show_table(console, "Totals of each case", list(cells), cells.to_numpy().tolist(), _MOST_ROWS)
    show_warnings(summary["warnings"])
    console.print(
        f"Report: {report}" if report else "Add --out DIR for each station's results and a report.", soft_wrap=True
    )


def show_observations(records: Records) -> None:
    write_observations(records.observations[COLUMNS], sys.stdout)


def show_records(records: Records, options: ModelOptions) -> None:
    console = new_console()
    console.print(overview(records) + "\n")
    show_table(console, "Files", ["file", "read as", "columns"], _files(records))
    show_table(console, "Variables", ["variable", "unit", "role", "why", "values", "range"], _variables(records))
    show_table(console, "Surveys", ["file", "gear", "surveys", "effort"], survey_rows(records), _MOST_ROWS)
    if options.uses.drivers:
        _show_kinds(console, records)
    rows = [[station, below, "" if km is None else f"{km:.4g} km"] for station, below, km in station_links(records)]
    show_table(console, "Stations", ["station", "flows to", "distance"], rows, _MOST_ROWS)
    changes = summarise(records.log.table())
    rows = [[change.action, f"{change.count:,}", change.example] for change in changes.itertuples()]
    show_table(console, "Changes", ["what", "count", "example"], rows)
    if options.uses.drivers:
        _show_verdict(console, records)
    else:
        problem = obstacle(records, options)
        console.print(
            f"Not enough to fit: {problem}" if problem else f"Enough to fit the {options.model} model.", style="bold"
        )


def _files(records: Records) -> list[list[str]]:
    columns = {
        file: ", ".join(f'{name}: "{heading}"' for name, heading in own.items())
        for file, own in records.log.columns.items()
    }
    return [[name, form, columns.get(name.partition(", sheet")[0], "")] for name, form in records.formats.items()]


def _variables(records: Records) -> list[list[str]]:
    rows, ranges = [], extents(records)
    for variable in records.variables:
        count, low, high = ranges.get(variable.name, (0, 0, 0))
        role = variable.role + f" ({variable.observation})" * (variable.observation != "amount")
        extent = f"{low:g} to {high:g}" if count else ""
        rows.append([variable.name, variable.unit, role, variable.reason, f"{count:,.0f}", extent])
    return rows


def _show_kinds(console: Console, records: Records) -> None:
    guilds, kinds, sets = records.ecology.guilds, records.ecology.kinds, alike_groups(records)
    show_table(console, "Guilds (set with --guild)", ["group", "guild"], list(map(list, guilds.items())), _MOST_ROWS)
    rows = [[each.name, *(kinds[groups[0]][each.name] for groups in sets)] for each in records.panel.drivers if sets]
    headings = ["driver", *(f"for {listed(groups, 3)}" for groups in sets)]
    show_table(console, "Kinds of driver (set with --kind)", headings, rows, _MOST_ROWS)


def _show_verdict(console: Console, records: Records) -> None:
    panel = records.panel
    judged = verdicts(panel, records.coverage)
    cells = judged["verdict"] + " (" + judged["measured"].astype("str") + ")"
    grid = cells.to_numpy().reshape(len(panel.groups), len(panel.stations))
    names = [group.name for group in panel.groups]
    for first in range(0, min(len(names), _MOST_ROWS), _GROUPS_ACROSS):
        shown = slice(first, first + _GROUPS_ACROSS)
        rows = [[station, *row] for station, row in zip(panel.stations, grid[shown].T, strict=True)]
        show_table(console, f"Verdict, and {panel.step.name}s measured", ["station", *names[shown]], rows, _MOST_ROWS)
    if advice := to_collect(panel, judged):
        console.print("What to collect", style="bold")
        more = [f"And {len(advice) - _MOST_ADVICE} more."] if len(advice) > _MOST_ADVICE else []
        console.print("".join(f"- {sentence}\n" for sentence in [*advice[:_MOST_ADVICE], *more]))
    console.print(enough_sentence(records), style="bold")


def new_console(stderr: bool = False) -> Console:
    """Users' text is never read as markup, and a sentence that goes to a file stays on one line."""
    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    width = _PIPED_WIDTH if piped else None
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width, soft_wrap=piped)


def show_table(console: Console, title: str, headings: list[str], rows: list[list[str]], most: int = 1000) -> None:
    if rows:
        table = Table(title=title, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD, pad_edge=False)
        for heading in headings:
            table.add_column(heading, overflow="fold")
        for row in rows[:most]:
            table.add_row(*row)
        if len(rows) > most:
            table.add_row(f"and {len(rows) - most:,} more")
        console.print(table, soft_wrap=False)
