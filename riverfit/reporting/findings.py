"""What a fit found for each group, in sentences."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from riverfit.fitting.results.trends import FALLING, FEWEST_YEARS, RISING, TOO_SHORT
from riverfit.fitting.validation import LEAST_COVERAGE
from riverfit.reporting.formats import chance, joined, months, number, percent, signed, with_unit

ASSOCIATION = "These are associations, not proof of cause. A driver that is not named may still matter."
_FAVOURED = {"low": "lower", "high": "higher", "middle": "moderate", "extremes": "low or high"}
_MOST_NAMED = 4
_LEAST_SKILL = 0.005
LIKELY = 0.9


@dataclass(frozen=True)
class Finding:
    group: str
    state: str
    drivers: str
    outlook: str
    trust: str
    grade: str
    """How it forecast held-out data: `better`, `unsure`, `outdone`, `overconfident`, `no better` or `untested`."""
    doubt: str
    """What must be said wherever the group appears, if it did not clearly beat the seasonal average."""


def findings(summary: dict[str, Any], tables: dict[str, pd.DataFrame]) -> list[Finding]:
    near, far = (
        summary["skill"].get("held_out", {}).get(mode, {}).get("groups", {}) for mode in ("one_step", "free_running")
    )
    settings, drivers, niches = summary["provenance"]["settings"], tables["drivers"], tables["niches"]
    trends, outlooks = (whole_river(tables[name]).set_index("group") for name in ("trends", "outlook"))
    units, found = tables["variables"].set_index("variable")["unit"], []
    for group in trends.index:
        trust, grade = _trust(near.get(group), settings["step"])
        helps = (far.get(group, {}).get("crps_skill_climatology") or 0) >= _LEAST_SKILL
        doubt = _doubt(near.get(group, {}), grade, helps)
        found.append(
            Finding(
                group,
                _state(trends.loc[group], units[group]),
                _drivers(drivers[drivers["group"] == group], niches[niches["group"] == group], settings["structure"]),
                _outlook(outlooks.loc[group], not doubt, grade != "untested"),
                trust,
                grade,
                doubt,
            )
        )
    return found


def whole_river(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["station"] == ""]


def _doubt(scores: dict[str, Any], grade: str, helps: bool) -> str:
    if grade in ("untested", "no better"):
        return "not tested" if grade == "untested" else "no better than the seasonal average"
    if not (scores["crps_skill_climatology_q05"] or 0) > 0:
        return "not clearly better than the seasonal average"
    return "" if helps else "no better than the seasonal average in the long run"


def _state(row: pd.Series, unit: str) -> str:
    level = (
        "most samples held none"
        if row["typical"] == 0
        else f"a typical sample held {with_unit(number(row['typical'], 2), unit)}"
    )
    against = f", {signed(row['recent'])} on the years before" if pd.notna(row["recent"]) and row["typical"] else ""
    span = f"{signed(row['q05'])} to {signed(row['q95'])}"
    trend = {
        RISING: f"It has risen over {row['years']} years: {signed(row['trend'])} a year ({span}).",
        FALLING: f"It has fallen over {row['years']} years: {signed(row['trend'])} a year ({span}).",
        TOO_SHORT: f"A trend needs {FEWEST_YEARS} years of samples.",
    }.get(row["direction"], f"There is no clear trend over {row['years']} years ({span} a year).")
    return f"From {months(row['recent_period'])} {level}{against}. {trend}"


def _outlook(row: pd.Series, helps: bool, tested: bool) -> str:
    if pd.isna(row["change"]):
        return "There are too few recent samples to set an outlook against."
    lower = row["probability_of_decline"]
    way = (
        "is likely to be lower"
        if lower >= LIKELY
        else "is likely to be higher"
        if lower <= 1 - LIKELY
        else "could be lower or higher"
    )
    span = f"{signed(row['q05'])} to {signed(row['q95'])}"
    if not helps:
        why = "did not clearly beat the seasonal average" if tested else "could not be tested"
        return f"The model gives {span} for {months(row['period'])}, but its forecasts {why}."
    return f"From {months(row['period'])} it {way} than lately: {span} ({chance(lower)} chance of lower)."


def _drivers(rows: pd.DataFrame, niches: pd.DataFrame, structure: str) -> str:
    if rows.empty:
        return "There are no flow or water-quality records to relate it to."
    if structure == "published":
        return "The published structure does not test which drivers matter; see its niches."
    clear, weak = (
        rows[rows["evidence"] == level].sort_values("effect", ascending=False) for level in ("clear", "weak")
    )
    if clear.empty and weak.empty:
        alone = niches["driver"][niches["evidence"] == "clear"]
        hint = f" It does vary with {joined(alone)}, looked at alone: see its niches." if len(alone) else ""
        return "These records do not show what drives it." + hint
    first = f"There is clearly more of it with {_conditions(clear)}." if len(clear) else "No driver stands out clearly."
    second = f" There are weaker signs of more with {_conditions(weak)}." if len(weak) else ""
    named = pd.concat([clear.head(_MOST_NAMED), weak.head(_MOST_NAMED)])
    both = named["driver"][named["altered_by_life"] == "yes"]
    return (
        first
        + second
        + (f" Living things also change {joined(both)}, so cause may run the other way." if len(both) else "")
    )


def _conditions(rows: pd.DataFrame) -> str:
    named = [
        f"{_FAVOURED[row.favoured]} {row.driver}"
        + (f" (hard to tell from {_few(row.moves_with, 'or')})" if row.moves_with else "")
        + (f" (but the reverse at {_few(row.reversed_at, 'and')})" if row.reversed_at else "")
        for row in rows.head(_MOST_NAMED).itertuples()
    ]
    others = len(rows) - len(named)
    return joined([*named, f"{others} more in the table of drivers"] if others else named)


def _few(names: str, word: str) -> str:
    each = names.split("; ")
    return f" {word} ".join(each if len(each) <= 3 else [*each[:2], f"{len(each) - 2} others"])


def _trust(scores: dict[str, Any] | None, step: str) -> tuple[str, str]:
    if scores is None or scores["crps_skill_climatology"] is None:
        return "Its forecasts could not be tested on held-out data.", "untested"
    skill, lowest = scores["crps_skill_climatology"], scores["crps_skill_climatology_q05"]
    start = f"On held-out dates, forecasts one {step} ahead"
    ranges = f"Their 90% ranges held {percent(scores['coverage_90'])} of {scores['observations']:.0f} samples."
    outdone = (scores["crps_skill_persistence"] or 1) < 0
    if outdone:
        ranges = f"Repeating the last measured value did better. {ranges}"
    if skill < _LEAST_SKILL:
        return f"{start} were no better than the seasonal average. {ranges}", "no better"
    luck = lowest is None or lowest <= 0
    grades = {"overconfident": scores["coverage_90"] < LEAST_COVERAGE, "outdone": outdone, "unsure": luck}
    gain = f"had {percent(skill)} less error than the seasonal average{', which could be chance' * luck}"
    return f"{start} {gain}. {ranges}", next((grade for grade, holds in grades.items() if holds), "better")
