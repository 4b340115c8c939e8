"""Grades of evidence, and those that follow from how well a parameter is known."""

from collections.abc import Iterable

import pandas as pd

GRADES = ("clear", "weak", "none")
_RAISED = 3.0
"""The data speak for a rate if they raise the low end of its interval by this factor."""


def strongest(grades: Iterable[str]) -> str:
    return min(grades, key=GRADES.index, default="none")


def movement_evidence(parameters: pd.DataFrame) -> dict[str, str]:
    return _of_rates(parameters[parameters["parameter"].str.startswith("dispersal")])


def competition_evidence(parameters: pd.DataFrame) -> dict[str, str]:
    return _of_rates(parameters[parameters["parameter"] == "competition"])


def _of_rates(rows: pd.DataFrame) -> dict[str, str]:
    """By group. Never `clear`: anything unmeasured that two stations or groups share looks like a link between them."""
    off_zero = rows["informed"].isin(["yes", "partly"]) & (rows["q05"] > _RAISED * rows["prior_q05"])
    shown = off_zero.groupby(rows["group"]).any()
    return {group: "weak" if informed else "none" for group, informed in shown.items()}
