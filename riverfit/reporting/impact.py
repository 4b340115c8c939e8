"""What an action changed, in sentences and as a page."""

from typing import Any

import pandas as pd

from riverfit.fitting.pages import Chart
from riverfit.fitting.results.summary import Summary
from riverfit.fitting.scenarios.compare import FALL, RISE
from riverfit.fitting.summaries import PERCENT
from riverfit.reporting.figures.charts import draw
from riverfit.reporting.formats import signed, some
from riverfit.reporting.templating import environment

_MOST_GROUPS, _MOST_STATIONS, _MOST_DRAWN = 12, 6, 8


def impact_sentences(table: pd.DataFrame) -> list[str]:
    """One for each of the first groups, and one for the rest."""
    groups = list(table.groupby("group", sort=False))
    rest = [name for name, rows in groups[_MOST_GROUPS:] if rows["verdict"].isin([FALL, RISE]).any()]
    more = [f"Also changed at some station: {some(rest, _MOST_GROUPS)}."] if rest else []
    return [f"{name}: {_of_group(rows)}" for name, rows in groups[:_MOST_GROUPS]] + more


def _size(row: Any) -> str:
    points = " points" * (row.unit != PERCENT)
    return f"{signed(row.change, row.unit)}{points} ({signed(row.q05, row.unit)} to {signed(row.q95, row.unit)})"


def _of_group(rows: pd.DataFrame) -> str:
    whole, stations = next(rows.itertuples()), rows[1:]
    if whole.verdict in (FALL, RISE):
        sentences = [f"a {whole.verdict}{' overall' * bool(len(stations))}, {_size(whole)}. {whole.reason}".strip()]
    elif whole.reason:
        sentences = [f"cannot tell{' overall' * bool(len(stations))}. {whole.reason}"]
    else:
        words = "too close to call" if whole.q05 * whole.q95 > 0 else "the records cannot tell"
        sentences = [f"{words}{' overall' * bool(len(stations))}: {_size(whole)}."]
    for verdict, word in ((RISE, "rose"), (FALL, "fell")):
        if len(names := stations["station"][stations["verdict"] == verdict]):
            sentences.append(f"It {word} at {some(names, _MOST_STATIONS)}.")
    if len(early := stations["station"][stations["verdict"].isin([FALL, RISE]) & (stations["reason"] != "")]):
        sentences.append(f"At {some(early, _MOST_STATIONS)}, part of that came before the date.")
    return " ".join(sentences)


def render_impact(
    summary: Summary, date: pd.Timestamp, table: pd.DataFrame, years: pd.DataFrame, warnings: list[str]
) -> str:
    sizes = [_size(row) if pd.notna(row.change) else "" for row in table.itertuples()]
    table = table.assign(size=sizes, place=table["station"].replace("", "All stations"))
    captions = table.assign(caption=table["place"] + ": " + table["verdict"] + ", " + table["size"])
    years, charts = years.merge(captions[["station", "group", "caption"]]), []
    for name, rows in list(years.groupby("group", sort=False))[:_MOST_DRAWN]:
        level = "% of before" if rows["unit"].iloc[0] == PERCENT else "points"
        chart = Chart(
            str(name),
            "",
            "year",
            level,
            panels="caption",
            band=True,
            dots="observed",
            from_zero=False,
            log_y=level != "points",
            rule=date.year - 0.5,
        )
        charts.append(draw(chart, rows.rename(columns={"expected": level})))
    values = {
        "summary": summary,
        "settings": summary["provenance"]["settings"],
        "period": "{first} to {last}".format(**summary["period"]),
    }
    return (
        environment()
        .get_template("impact_report.html")
        .render(values, date=date, answers=impact_sentences(table), table=table, charts=charts, warnings=warnings)
    )
