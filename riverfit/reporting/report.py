"""The report: one self-contained page, drawn from a fit's summary and tables alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment

from riverfit.data_schemas.log import summarise
from riverfit.data_schemas.panel.sufficiency import MODELLED
from riverfit.fitting.niches.response import NO_VARIATION, TOO_FEW
from riverfit.fitting.niches.tables import SUITABLE
from riverfit.fitting.progress import Progress, silent
from riverfit.reporting import templating
from riverfit.reporting.attribution import Attribution, attribution
from riverfit.reporting.figures.niche import niche_figure
from riverfit.reporting.figures.river_map import WIDTH, river_map
from riverfit.reporting.figures.series import SeriesFigures
from riverfit.reporting.findings import ASSOCIATION, Finding, findings, whole_river
from riverfit.reporting.headlines import headlines

MOST_STATIONS_DRAWN = 12
_TALLEST_CURVE = 4.0


@dataclass(frozen=True)
class GroupView:
    """One group's rows and figures."""

    finding: Finding
    unit: str
    drivers: pd.DataFrame
    niches: pd.DataFrame
    series: dict[str, list[tuple[str, str]]]
    """By mode: a station and its figure."""
    stations_not_drawn: int
    shares: pd.DataFrame
    parameters: pd.DataFrame
    attribution: Attribution | None
    trends: dict[str, dict[str, Any]]
    """By station."""


def render_report(summary: dict[str, Any], tables: dict[str, pd.DataFrame], progress: Progress = silent) -> str:
    found, groups = findings(summary, tables), []
    for finding in found:
        groups.append(_group_view(finding, tables))
        progress(len(groups) / len(found))
    sites = tables["coverage"]["station"].unique().tolist()
    return (
        _environment(summary, tables, found)
        .get_template("report.html")
        .render(
            groups=groups,
            headlines=headlines(summary, tables, found),
            chart=river_map(tables["map"], tables["stations"], sites),
            width=WIDTH,
            changes=summarise(tables["data_log"]),
            period="{first} to {last}".format(**summary["period"]),
            modelled=MODELLED,
            suitable=SUITABLE,
            untestable=[TOO_FEW, NO_VARIATION],
        )
    )


def render_scenarios(summary: dict[str, Any], tables: dict[str, pd.DataFrame], period: str, warnings: list[str]) -> str:
    """A page for a user's own scenarios, whose tables take the place of the fit's."""
    environment = _environment(summary, tables, findings(summary, tables))
    return environment.get_template("scenario_report.html").render(period=period, warnings=warnings)


def _environment(summary: dict[str, Any], tables: dict[str, pd.DataFrame], found: list[Finding]) -> Environment:
    environment = templating.environment()
    doubts = {finding.group: finding.doubt for finding in found if finding.doubt}
    environment.filters["river"] = whole_river
    environment.globals |= {
        "summary": summary,
        "settings": summary["provenance"]["settings"],
        "tables": tables,
        "doubts": doubts,
        "units": tables["variables"].set_index("variable")["unit"].to_dict(),
        "association": ASSOCIATION,
    }
    return environment


def _group_view(finding: Finding, tables: dict[str, pd.DataFrame]) -> GroupView:
    own = {name: table[table["group"] == finding.group] for name, table in tables.items() if "group" in table}
    counts = own["fitted"].groupby("station", sort=False)["observed"].count()
    drawn = counts.index[counts.index.isin(counts.nlargest(MOST_STATIONS_DRAWN).index)]
    rank = own["drivers"]["evidence"].map({"clear": 0, "weak": 1, "none": 2})
    weighed = own["drivers"][["driver", "evidence", "altered_by_life"]].rename(columns={"evidence": "weighed"})
    return GroupView(
        finding,
        tables["variables"].set_index("variable").at[finding.group, "unit"],
        own["drivers"].assign(rank=rank).sort_values(["rank", "effect"], ascending=[True, False]),
        _with_figures(own["niches"], own["niche_curves"]).merge(weighed, on="driver"),
        {mode: _series(rows, drawn) for mode, rows in own["fitted"].groupby("mode")},
        len(counts) - len(drawn),
        own["contributions"],
        own["parameters"][~own["parameters"]["parameter"].isin(["capacity", "stress_weight"])],
        attribution(own["attribution"]) if len(own["attribution"]) else None,
        own["trends"].set_index("station").to_dict("index"),
    )


def _series(fitted: pd.DataFrame, stations: pd.Index) -> list[tuple[str, str]]:
    """The stations of a group share one scale, and the dates over which the group was sampled."""
    sampled = fitted.dropna(subset="observed")
    positive = sampled["observed"][sampled["observed"] > 0]
    shown = fitted[fitted["date"].between(sampled["date"].min(), sampled["date"].max())]
    figures, scales = [], SeriesFigures(shown["date"], positive.quantile(0.002) / 1.5, positive.max() * 1.5)
    for station in stations:
        rows = shown[shown["station"] == station]
        held_out = rows["sample"] == "held-out"
        figures.append((station, scales.draw(rows[~held_out], rows[held_out])))
    return figures


def _with_figures(niches: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    top = float(np.clip(curves["q95"].max() * 1.05, 1.5, _TALLEST_CURVE)) if len(curves) else 1.0
    figures = [
        niche_figure(
            curves[curves["driver"] == row.driver],
            row.optimum,
            bool(row.edge),
            (row.suitable_from, row.suitable_to),
            top,
        )
        if row.form != "none"
        else ""
        for row in niches.itertuples()
    ]
    return niches.assign(figure=figures)
