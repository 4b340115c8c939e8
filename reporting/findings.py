"""What a fit found for each group, in sentences."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from fitting.validation import LEAST_COVERAGE
from reporting.formats import joined, percent

ASSOCIATION = "These are associations, not proof of cause. A driver that is not named may still matter."
_FAVOURED = {"low": "lower", "high": "higher", "middle": "moderate", "extremes": "low or high"}
_MOST_NAMED = 4


@dataclass(frozen=True)
class Finding:
    group: str
    drivers: str
    trust: str
    grade: str
    """How it forecast held-out data: `better`, `unsure`, `outdone`, `overconfident`, `no better` or `untested`."""


def findings(summary: dict[str, Any], tables: dict[str, pd.DataFrame]) -> list[Finding]:
    scores = summary["skill"].get("held_out", {}).get("one_step", {}).get("groups", {})
    settings, drivers, niches = summary["provenance"]["settings"], tables["drivers"], tables["niches"]
    return [
        Finding(
            group,
            _drivers(drivers[drivers["group"] == group], niches[niches["group"] == group], settings["structure"]),
            *_trust(scores.get(group), settings["step"]),
        )
        for group in tables["fitted"]["group"].unique()
    ]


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
    return first + (f" There are weaker signs of more with {_conditions(weak)}." if len(weak) else "")


def _conditions(rows: pd.DataFrame) -> str:
    named = [
        f"{_FAVOURED[row.favoured]} {row.driver}"
        + (f" (hard to tell from {row.moves_with.replace('; ', ' or ')})" if row.moves_with else "")
        + (f" (but the reverse at {row.reversed_at.replace('; ', ' and ')})" if row.reversed_at else "")
        for row in rows.head(_MOST_NAMED).itertuples()
    ]
    others = len(rows) - len(named)
    return joined([*named, f"{others} more in the table of drivers"] if others else named)


def _trust(scores: dict[str, Any] | None, step: str) -> tuple[str, str]:
    if scores is None or scores["crps_skill_climatology"] is None:
        return "Its forecasts could not be tested on held-out data.", "untested"
    skill, lowest = scores["crps_skill_climatology"], scores["crps_skill_climatology_q05"]
    start = f"On held-out dates, forecasts one {step} ahead"
    ranges = f"Their 90% ranges held {percent(scores['coverage_90'])} of {scores['observations']:.0f} samples."
    outdone = (scores["crps_skill_persistence"] or 1) < 0
    if outdone:
        ranges = f"Repeating the last measured value did better. {ranges}"
    if skill < 0.005:
        return f"{start} were no better than the seasonal average. {ranges}", "no better"
    chance = lowest is None or lowest <= 0
    grades = {"overconfident": scores["coverage_90"] < LEAST_COVERAGE, "outdone": outdone, "unsure": chance}
    gain = f"had {percent(skill)} less error than the seasonal average{', which could be chance' * chance}"
    return f"{start} {gain}. {ranges}", next((grade for grade, holds in grades.items() if holds), "better")
