"""What would help, and what limits the algae, in sentences."""

import pandas as pd

from riverfit.fitting.protocol import BOTH, PHYSIOLOGY
from riverfit.fitting.resources.calibration import CONTRARY
from riverfit.fitting.scenarios.compare import FALL, RISE
from riverfit.reporting.formats import MONTHS, joined, signed

_MOST_ACTIONS, _MOST_PLACES = 3, 3
_OFTEN = 0.2
"""A nutrient runs short in a month or at a station if it is short in this share of the steps there."""
_NEVER = 97


def actions_sentence(actions: pd.DataFrame) -> str:
    """From one group's rows."""
    if actions.empty:
        return "None of the drivers is known to be a lever for it."
    told = actions[actions["verdict"].isin([FALL, RISE])].head(_MOST_ACTIONS)
    if told.empty:
        return "No realistic change in one lever can be shown to raise or lower it."
    basis = {PHYSIOLOGY: ", by physiology alone", BOTH: ""}
    effects = [
        f"{signed(row.change)} ({signed(row.q05)} to {signed(row.q95)}{basis.get(row.basis, '')}) with {row.action}"
        for row in told.itertuples()
    ]
    return f"Its mean would change by {joined(effects)}."


def actions_headline(actions: pd.DataFrame) -> str:
    told = actions[actions["verdict"].isin([FALL, RISE]) & (actions["rank"] == 1)]
    if told.empty:
        return "No realistic change in one lever can be shown to raise or lower any group."
    parts = []
    for action, rows in told.groupby("action", sort=False):
        ways = rows["group"].groupby(rows["verdict"].map({FALL: "lower", RISE: "raise"}), sort=False)
        parts.append(f"{action} would " + ", and ".join(f"{way} {_few(list(groups))}" for way, groups in ways))
    text = "; ".join(parts[:_MOST_ACTIONS])
    return f"{text[0].upper()}{text[1:]}."


def _few(names: list[str]) -> str:
    more = len(names) - _MOST_PLACES
    return joined([*names[:_MOST_PLACES], f"{more} more"] if more > 1 else names)


def limitation_sentences(table: pd.DataFrame) -> list[str]:
    """One for each nutrient, phosphorus first."""
    sentences, river, all_year = [], table["station"] == "", table["month"].isna()
    for row in table[river & all_year].iloc[::-1].itertuples():
        short = (table["nutrient"] == row.nutrient) & (table["short"] >= _OFTEN)
        months = [MONTHS[int(month) - 1] for month in sorted(set(table["month"][short & ~all_year]))]
        places = table[short & ~river].groupby("station", sort=False)["short"].sum().sort_values(ascending=False).index
        when = "all year" if len(months) == 12 else _during(months) if months else "at times"
        state = f"runs short {when}, at {_few(list(places))}" if len(places) else "seldom or never runs short"
        need = f"by about {row.cut_needed:.0f}% ({row.cut_q05:.0f} to {row.cut_q95:.0f}) before"
        need = "almost to nothing before" if row.cut_needed > _NEVER else need
        effect = f"Its supply must fall {need} the mean of {row.group} falls by a tenth."
        effect = "The records and physiology disagree on its effect." if row.records == CONTRARY else effect
        sentences.append(f"{row.nutrient.capitalize()} {state}. {effect}")
    return sentences


def _during(months: list[str]) -> str:
    unbroken = len(months) > 2 and MONTHS.index(months[-1]) - MONTHS.index(months[0]) == len(months) - 1
    return f"from {months[0]} to {months[-1]}" if unbroken else f"in {joined(months)}"
