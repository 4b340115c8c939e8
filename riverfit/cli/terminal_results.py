"""Fits, scenarios and attributions as text for the terminal."""

from pathlib import Path

import pandas as pd

from riverfit.api.scenarios import Scenarios
from riverfit.cli.terminal import new_console, show_answers, show_table, show_warnings
from riverfit.errors import listed
from riverfit.reporting.findings import ASSOCIATION, findings
from riverfit.reporting.formats import signed
from riverfit.reporting.levers import limitation_sentences
from riverfit.store.saved_fit import Fit


def show_fit(fit: Fit) -> None:
    if fit.summary["page"]:
        show_answers(fit.summary, fit.tables, fit.report)
        return
    console = new_console()
    console.print(fit.summary["verdict"] + "\n", style="bold" if fit.converged else "bold red")
    for finding in findings(fit.summary, fit.tables):
        console.print(finding.group, style="bold")
        console.print(
            "\n".join(
                [finding.state, finding.drivers, *filter(None, [finding.actions]), finding.outlook, finding.trust, ""]
            )
        )
    if "limitation" in fit.tables and len(fit.tables["limitation"]):
        console.print("\n".join([*limitation_sentences(fit.tables["limitation"]), ""]))
    console.print(f"{ASSOCIATION}\n")
    show_warnings(fit.summary["warnings"])
    console.print(f"Report: {fit.report}", soft_wrap=True)


def show_scenarios(results: Scenarios, out: Path | None) -> None:
    console = new_console()
    if not results.fit.converged:
        console.print(results.fit.summary["verdict"] + "\n", style="bold red")
    console.print(f"{results.measure}, with 90% intervals.\n")
    for answer in results.answers:
        console.print(answer.scenario, style="bold")
        console.print("".join(f"  {line}\n" for line in answer.sentences))
        show_warnings(answer.cautions)
    if not results.fit.summary["page"]:
        console.print(ASSOCIATION)
    show_warnings(results.warnings)
    console.print(f"Report: {out / 'report.html'}" if out else "Add --out DIR for each station's results and a report.")


def show_change(table: pd.DataFrame, fit: Fit) -> None:
    console, periods = new_console(), table[["before", "after"]].iloc[0]
    console.print("A typical sample from {after}, against one from {before}.\n".format(**periods))
    for group, parts in table[table["station"] == ""].groupby("group", sort=False):
        parts = parts.sort_values("contribution", key=abs, ascending=False)
        rows = [
            [row.source, signed(row.contribution), f"{signed(row.q05)} to {signed(row.q95)}", row.evidence]
            for row in parts.itertuples()
        ]
        title = f"{group}: {signed(parts['total'].iloc[0])}"
        show_table(console, title, ["goes with", "part", "90% interval", "evidence"], rows)
    console.print(ASSOCIATION)
    modelled, shown = (set(frame.set_index(["group", "station"]).index) for frame in (fit.tables["fitted"], table))
    left_out = sorted(f"{group} at {station}" for group, station in modelled - shown if station)
    seasons = [set(pd.period_range(*period.split(" to "), freq="M").month) for period in periods]
    show_warnings(
        fit.doubts()
        + [f"Left out, with under three samples in one of the periods: {listed(left_out)}."] * bool(left_out)
        + ["The periods hold different months, so much of the change may be the season."] * (seasons[0] != seasons[1])
    )
