"""The summary and the tables of an earlier format, as today's. The files stay as they are, and nothing is lost."""

from typing import Any

import pandas as pd

from riverfit.fitting.registry import MODELS
from riverfit.fitting.validation import HELD_OUT, IN_SAMPLE

_ENDS = ("", "_q05", "_q95")


def from_format_1(summary: dict[str, Any], tables: dict[str, pd.DataFrame]) -> None:
    """In place. The common columns are filled wherever the released ones determine them."""
    entry, period, network = MODELS[summary["provenance"]["settings"]["model"]], summary["period"], "page" in summary
    subject = f"{summary['provenance']['inputs'][0]['file']}, {period['first'][:7]} to {period['last'][:7]}"
    added = {"model": entry.name, "title": entry.title, "doi": entry.doi, "subject": subject}
    summary |= added | {"series": {}, "page": None, "held_out": None, "option_references": {}} | summary
    skill, shares, fitted = tables["skill"], tables["contributions"], tables["fitted"]
    for end, released in zip(_ENDS, ("share", "q05", "q95"), strict=True):
        shares[f"fraction{end}"] = shares[released] / (100 if network else 1)
        skill[f"crps_skill_{'average' if network else 'seasonal'}{end}"] = skill[f"crps_skill_climatology{end}"]
    if network:
        ((mode, scores),) = summary["skill"]["held_out"].items()
        scores["mean"], shares["source"] = {}, shares["process"]
        skill["sample"], skill["mode"] = HELD_OUT, mode.replace("_", "-")
        fitted["sample"], fitted["mode"] = IN_SAMPLE, mode.replace("_", "-")
        fitted[["q05", "q50", "q95"]] = fitted[["low", "median", "high"]]
        tables["parameters"][["group", "station", "driver"]] = ""
