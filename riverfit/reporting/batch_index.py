"""The page that compares the basins of a batch, and the rows that it is drawn from."""

from typing import Any

import pandas as pd

from riverfit.fitting.registry import DEFAULT
from riverfit.fitting.results.summary import Summary
from riverfit.fitting.validation import FREE_RUNNING, HELD_OUT
from riverfit.reporting import templating
from riverfit.reporting.findings import ASSOCIATION, findings, whole_river
from riverfit.reporting.formats import parted

FITS, FAILED = "fits", "failed"
BASINS = ["basin", "status", "problem", "model", "stations", "groups", "first", "last", "step", "skill", "coverage_90"]
GROUPS = ["basin", "group", "direction", "trend", "q05", "q95", "clear_drivers", "skill", "doubt", "fit_status"]
Row = dict[str, Any]


def basin_rows(name: str, summary: Summary, tables: dict[str, pd.DataFrame]) -> tuple[Row, list[Row]]:
    """Its row of `BASINS`, and its rows of `GROUPS`. Skill is that one step ahead, on held-out dates."""
    settings, skill = summary["provenance"]["settings"], tables["skill"]
    skill = skill[(skill["sample"] == HELD_OUT) & (skill["mode"] != FREE_RUNNING)]
    skill = skill.drop_duplicates("group", keep="last")  # the forecast, where there is also a hindcast
    scores = skill.set_index("group")["crps_skill_climatology"]
    basin = {
        "basin": name,
        "status": summary["status"],
        "problem": summary["verdict"] if summary["diagnostics"]["problems"] else "",
        **{key: settings[key] for key in ("model", "step")},
        "first": summary["period"]["first"],
        "last": summary["period"]["last"],
        "stations": tables["fitted"]["station"].nunique(),
        "groups": tables["fitted"]["group"].nunique(),
        "skill": scores.mean(),
        "coverage_90": skill["coverage_90"].mean(),
    }
    if summary["page"]:
        return basin, []
    trends, drivers = whole_river(tables["trends"]).set_index("group"), tables["drivers"]
    clear = drivers[drivers["evidence"] == "clear"].sort_values("effect", ascending=False)
    groups = pd.DataFrame(findings(summary, tables)).join(trends, on="group")
    groups["clear_drivers"] = groups["group"].map(lambda group: parted(clear["driver"][clear["group"] == group]))
    groups = groups.assign(basin=name, skill=groups["group"].map(scores), fit_status=summary["status"])
    return basin, groups[GROUPS].to_dict("records")


def render_index(summary: dict[str, Any], basins: pd.DataFrame, groups: pd.DataFrame) -> str:
    template = templating.environment().get_template("batch_index.html")
    values = {"fits": FITS, "association": ASSOCIATION, "default_model": DEFAULT}
    return template.render(values, summary=summary, basins=basins, groups=groups)
