"""The shape of a fit's summary.json, which `Fit.summary` holds as a plain dict."""

from typing import Any, NotRequired

from typing_extensions import TypedDict  # pydantic, which checks a loaded summary, needs this one before Python 3.12

from riverfit.fitting.sampling.diagnostics import Diagnostics

Scores = dict[str, float | None]
"""By column of the table of skill."""


class Skill(TypedDict):
    mean: Scores
    groups: dict[str, Scores]


class Period(TypedDict):
    first: str
    last: str
    steps: int


class HeldOut(TypedDict):
    first: str | None
    """None where stations were held out."""
    diagnostics: Diagnostics


class Provenance(TypedDict):
    created: str
    inputs: list[dict[str, str]]
    settings: dict[str, Any]
    seed: int
    versions: dict[str, str]
    digest: NotRequired[str]


class TableShape(TypedDict):
    rows: int
    columns: list[str]
    text: list[str]


class Summary(TypedDict):
    status: str
    verdict: str
    format_version: int
    model: str
    title: str
    doi: str
    subject: str
    series: dict[str, str]
    diagnostics: Diagnostics
    warnings: list[str]
    option_references: dict[str, list[tuple[str, str]]]
    """Of the warnings, for the pages to name their own controls."""
    skill: dict[str, dict[str, Skill]]
    """By sample, then by mode."""
    period: Period
    held_out: HeldOut | None
    page: dict[str, Any] | None
    """A `Page`, if the model gives its own answers."""
    timings: dict[str, float]
    provenance: Provenance
    tables: dict[str, TableShape]


def held_out_scores(summary: Summary, mode: str) -> dict[str, Scores]:
    """By group; empty if there was no such test."""
    tests = summary["skill"].get("held_out", {})
    return tests[mode]["groups"] if mode in tests else {}


def leading_mode(summary: Summary) -> str:
    """`forecast`; or `one_step`, which is all that a model without drivers needs, and all that an earlier fit has."""
    return "forecast" if "forecast" in summary["skill"].get("in_sample", {}) else "one_step"
