"""The page that compares the basins of a batch, and the rows that it is drawn from."""

from typing import Any

import pandas as pd

from riverfit.reporting import templating
from riverfit.reporting.findings import ASSOCIATION, findings, whole_river
from riverfit.reporting.formats import parted

FITS, FAILED = "fits", "failed"
BASINS = ["basin", "status", "problem", "model", "stations", "groups", "first", "last", "step", "skill", "coverage_90"]
GROUPS = ["basin", "group", "direction", "trend", "q05", "q95", "clear_drivers", "skill", "doubt", "fit_status"]
Row = dict[str, Any]


def basin_rows(name: str, summary: dict[str, Any], tables: dict[str, pd.DataFrame]) -> tuple[Row, list[Row]]:
    """Its row of `BASINS`, and its rows of `GROUPS`. Skill is that one step ahead, on held-out dates."""
    settings, skill = summary["provenance"]["settings"], tables["skill"]
    if settings["model"] == "mdm":
        skill = skill[(skill["sample"] == "held-out") & (skill["mode"] == "one-step")]
    scores = skill.set_index("group")["crps_skill_climatology"]
    basin = {
        "basin": name,
        "status": summary["status"],
        "problem": summary["verdict"] if summary["diagnostics"]["problems"] else "",
        **{key: settings[key] for key in ("model", "step")},
        **{key: summary["period"][key] for key in ("first", "last")},
        "stations": tables["fitted"]["station"].nunique(),
        "groups": tables["fitted"]["group"].nunique(),
        "skill": scores.mean(),
        "coverage_90": skill["coverage_90"].mean(),
    }
    if settings["model"] != "mdm":
        return basin, []
    trends, drivers = whole_river(tables["trends"]).set_index("group"), tables["drivers"]
    clear = drivers[drivers["evidence"] == "clear"].sort_values("effect", ascending=False)
    return basin, [
        {
            "basin": name,
            "group": found.group,
            **trends.loc[found.group, ["direction", "trend", "q05", "q95"]],
            "clear_drivers": parted(clear["driver"][clear["group"] == found.group]),
            "skill": scores.get(found.group),
            "doubt": found.doubt,
            "fit_status": summary["status"],
        }
        for found in findings(summary, tables)
    ]


def render_index(summary: dict[str, Any], basins: pd.DataFrame, groups: pd.DataFrame) -> str:
    template = templating.environment().get_template("batch_index.html")
    return template.render(summary=summary, basins=basins, groups=groups, fits=FITS, association=ASSOCIATION)
