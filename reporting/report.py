"""The report: one self-contained page, drawn from a fit's summary and tables alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from data_schemas.log import summarise
from data_schemas.sufficiency import MODELLED
from fitting.niches.response import NO_VARIATION, TOO_FEW
from fitting.progress import Progress, silent
from reporting import formats
from reporting.figures import niche_figure, series_figure
from reporting.findings import ASSOCIATION, Finding, findings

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


def render_report(summary: dict[str, Any], tables: dict[str, pd.DataFrame], progress: Progress = silent) -> str:
    found, groups = findings(summary, tables), []
    for finding in found:
        groups.append(_group_view(finding, tables))
        progress(len(groups) / len(found))
    environment = Environment(
        loader=PackageLoader("reporting"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        name: getattr(formats, name) for name in ("number", "fixed", "parted", "percent", "with_unit")
    }
    environment.filters["rows"] = lambda table: table.to_dict("records")
    environment.tests["known"] = pd.notna
    return environment.get_template("report.html").render(
        summary=summary,
        settings=summary["provenance"]["settings"],
        tables=tables,
        groups=groups,
        changes=summarise(tables["data_log"]),
        association=ASSOCIATION,
        modelled=MODELLED,
        untestable=[TOO_FEW, NO_VARIATION],
    )


def _group_view(finding: Finding, tables: dict[str, pd.DataFrame]) -> GroupView:
    own = {name: table[table["group"] == finding.group] for name, table in tables.items() if "group" in table}
    counts = own["fitted"].groupby("station", sort=False)["observed"].count()
    drawn = counts.index[counts.index.isin(counts.nlargest(MOST_STATIONS_DRAWN).index)]
    rank = own["drivers"]["evidence"].map({"clear": 0, "weak": 1, "none": 2})
    return GroupView(
        finding,
        tables["variables"].set_index("variable").at[finding.group, "unit"],
        own["drivers"].assign(rank=rank).sort_values(["rank", "effect"], ascending=[True, False]),
        _with_figures(own["niches"], own["niche_curves"]),
        {mode: _series(rows, drawn) for mode, rows in own["fitted"].groupby("mode")},
        len(counts) - len(drawn),
        own["contributions"],
        own["parameters"][~own["parameters"]["parameter"].isin(["capacity", "stress_weight"])],
    )


def _series(fitted: pd.DataFrame, stations: pd.Index) -> list[tuple[str, str]]:
    """The stations of a group share one scale, and the dates over which the group was sampled."""
    sampled = fitted.dropna(subset="observed")
    positive = sampled["observed"][sampled["observed"] > 0]
    limits = (positive.quantile(0.002) / 1.5, positive.max() * 1.5)
    shown = fitted[fitted["date"].between(sampled["date"].min(), sampled["date"].max())]
    figures = []
    for station in stations:
        rows = shown[shown["station"] == station]
        held_out = rows["sample"] == "held-out"
        figures.append((station, series_figure(rows[~held_out], rows[held_out], limits)))
    return figures


def _with_figures(niches: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    top = float(np.clip(curves["q95"].max() * 1.05, 1.5, _TALLEST_CURVE)) if len(curves) else 1.0
    figures = [
        niche_figure(curves[curves["driver"] == row.driver], row.optimum, bool(row.edge), top)
        if row.form != "none"
        else ""
        for row in niches.itertuples()
    ]
    return niches.assign(figure=figures)
