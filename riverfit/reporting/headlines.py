"""The whole report in four answers."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from riverfit.fitting.results.trends import FALLING, RISING, TOO_SHORT, UNCLEAR
from riverfit.reporting.findings import LIKELY, Finding, whole_river
from riverfit.reporting.formats import DAGGER, joined, months, percent

_MOST_NAMED = 3


def headlines(summary: dict[str, Any], tables: dict[str, pd.DataFrame], found: list[Finding]) -> dict[str, str]:
    marked = {finding.group: finding.group + DAGGER * bool(finding.doubt) for finding in found}
    trends, outlook, drivers = (
        table.assign(group=table["group"].map(marked))
        for table in (whole_river(tables["trends"]), whole_river(tables["outlook"]), tables["drivers"])
    )
    return {
        "How is the river doing?": _trends(trends),
        "What goes with it?": _drivers(drivers),
        "What comes next?": _outlook(outlook[~outlook["group"].str.endswith(DAGGER)], outlook["period"].iloc[0]),
        "How sure is this?": _trust(summary, found),
    }


def _some(names: Iterable[str], most: int = 2 * _MOST_NAMED) -> str:
    each = list(names)
    return joined(each if len(each) <= most + 1 else [*each[:most], f"{len(each) - most} more"])


def _trends(trends: pd.DataFrame) -> str:
    words = {FALLING: "Falling", RISING: "Rising", UNCLEAR: "No clear trend", TOO_SHORT: "Too short a record to tell"}
    groups = {text: trends["group"][trends["direction"] == direction] for direction, text in words.items()}
    return " ".join(f"{text}: {_some(names)}." for text, names in groups.items() if len(names))


def _drivers(drivers: pd.DataFrame) -> str:
    clear = drivers[drivers["evidence"] == "clear"].sort_values("effect", ascending=False)
    if clear.empty:
        weak = " There are weaker signs, given below." * bool((drivers["evidence"] == "weak").any())
        return f"The records show no clear link with flow or water quality.{weak}"
    groups = sorted(clear.groupby("driver", sort=False)["group"].agg(list).items(), key=lambda pair: -len(pair[1]))
    links = [f"{driver} (for {_some(names, _MOST_NAMED)})" for driver, names in groups]
    return f"The clearest {'links are' if len(links) > 1 else 'link is'} with {_some(links, _MOST_NAMED)}."


def _outlook(outlook: pd.DataFrame, period: str) -> str:
    lower = outlook["probability_of_decline"]
    ways = {"lower": outlook["group"][lower >= LIKELY], "higher": outlook["group"][lower <= 1 - LIKELY]}
    likely = [f"{way} than lately for {_some(names)}" for way, names in ways.items() if len(names)]
    if not likely:
        return f"For {months(period)}, the records do not show that any group will be lower or higher than lately."
    return f"From {months(period)}, biomass is likely to be {', and '.join(likely)}."


def _trust(summary: dict[str, Any], found: list[Finding]) -> str:
    if summary["diagnostics"]["problems"]:
        return "Not sure at all: the fit did not converge."
    if not summary["held_out"]:
        return "Unknown: the record is too short to test the model on dates that it had not seen."
    better, step = sum(finding.grade == "better" for finding in found), summary["provenance"]["settings"]["step"]
    held = percent(summary["skill"]["held_out"]["one_step"]["mean"]["coverage_90"])
    which = "any group" if not better else "every group" if better == len(found) else f"{better} of {len(found)} groups"
    return (
        f"On dates that the model had not seen, its forecasts one {step} ahead {'did not ' * (not better)}clearly beat "
        f"simple ones for {which}. Their 90% ranges held {held} of the samples."
    )
