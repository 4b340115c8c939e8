"""The report on a run or a fit of a network model, from its summary and tables alone."""

from typing import Any

import pandas as pd

from riverfit.data_schemas.log import summarise
from riverfit.fitting.pages import Page
from riverfit.reporting import formats
from riverfit.reporting.figures.charts import draw
from riverfit.reporting.figures.reach_maps import SIDE, reach_maps
from riverfit.reporting.templating import environment


def render_network_report(summary: dict[str, Any], tables: dict[str, pd.DataFrame]) -> str:
    page, pages = Page.from_summary(summary["page"]), environment()
    pages.filters["cell"] = _cell
    return pages.get_template("network_report.html").render(
        summary=summary,
        page=page,
        tables=tables,
        side=SIDE,
        maps=reach_maps(tables["map"], tables["reaches"].set_index("reach"), page.maps) if page.maps else [],
        charts=[draw(chart, tables[chart.table]) for chart in page.charts if len(tables[chart.table])],
        changes=summarise(tables["data_log"]) if "data_log" in tables else pd.DataFrame(),
    )


def _cell(value: object) -> str:
    if isinstance(value, float | int):
        return formats.number(value, 4 if abs(value) < 1e4 else 6)
    return f"{value:%Y-%m-%d}" if isinstance(value, pd.Timestamp) else str(value)
