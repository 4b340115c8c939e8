"""What the report on a fitted network model says and shows."""

import pandas as pd

from riverfit.data_schemas.errors import listed
from riverfit.fitting.network.calibration import NetworkFit
from riverfit.fitting.network.interface import Survey
from riverfit.fitting.pages import Chart, Listing, Page
from riverfit.fitting.results.parameters import UPPER_LIMIT
from riverfit.fitting.validation import LEAST_COVERAGE

Tables = dict[str, pd.DataFrame]
_ASSUMED = (
    "The rates hold only if the river follows this model. It has one steady flow, and no water quality or season."
)


def doubts(skill: pd.DataFrame, groups: list[str]) -> dict[str, str]:
    """By group, where the test on held-out records did not clearly favour the model."""
    found = {name: "was not tested on held-out records" for name in groups if name not in set(skill["group"])}
    for row in skill.itertuples():
        if not row.crps_skill_climatology > 0:
            found[row.group] = "did no better than a simple average on held-out records"
        elif row.coverage_90 < LEAST_COVERAGE:
            found[row.group] = "had ranges that were too narrow on held-out records"
        elif not row.crps_skill_climatology_q05 > 0:
            found[row.group] = "did not clearly beat a simple average on held-out records"
    return found


def fit_page(fit: NetworkFit, tables: Tables) -> Page:
    survey, parameters, skill = fit.survey, tables["parameters"], tables["skill"]
    groups = [own.name for own in survey.panel.groups]
    levers = parameters[[own.lever for own in fit.model.unknowns]]
    words = {own.name: own.words or own.name.replace("_", " ").capitalize() for own in fit.model.unknowns}
    answers = [_rate(words[row["parameter"]], row) for _, row in levers[levers["informed"] != "no"].iterrows()]
    if len(unknown := levers["parameter"][levers["informed"] == "no"]):
        answers.append(
            f"The records say next to nothing about {listed(unknown, 12)}: those figures are only assumptions."
        )
    how = (
        "one step ahead, on the last quarter of the dates" if fit.model.in_time else "at stations that it had not seen"
    )
    tested = [
        f'"{row.group}" {abs(row.crps_skill_climatology):.0%} {"less" if row.crps_skill_climatology > 0 else "more"}'
        + " (which could be chance)" * bool(row.crps_skill_climatology > 0 and not row.crps_skill_climatology_q05 > 0)
        for row in skill.dropna(subset="crps_skill_climatology").itertuples()
    ]
    answers[:0] = [f"The model's error {how}, against the best simple average: {', '.join(tested)}."] * bool(tested)
    roles = ", ".join(
        f'"{name}" as the {role}' for role, name in zip(survey.roles, groups, strict=True) if name != role
    )
    tables["estimates"] = parameters[["parameter", "median", "q05", "q95", "unit", "informed", "meaning"]]
    tables["shares"] = tables["contributions"].query("station == ''").drop(columns="station").round(1)
    tables["test"] = skill.set_axis(
        ["group", "observations", "skill", "q05", "q95", "held by the 90% range"], axis=1
    ).round(2)
    listings = [
        Listing(
            "Parameters", "estimates", f"With 90% intervals. The model takes {roles or 'the series by their names'}."
        ),
        Listing(
            "The test on held-out records",
            "test",
            "Skill is 1 less the model's error (CRPS) over the best simple average's.",
        ),
        Listing("What each process contributes", "shares", "Percent of all that a group gains and loses.", 60),
    ]
    charts = _in_time(tables, groups) if fit.model.in_time else _along_the_river(survey, tables)
    warnings = [
        f'For "{name}" the model {doubt}, so do not rely on it.' for name, doubt in doubts(skill, groups).items()
    ]
    return Page(answers, [*warnings, _ASSUMED], {}, charts, listings)


def _rate(name: str, row: pd.Series) -> str:
    median, low, high = (f"{float(f'{row[own]:.3g}'):,.10g}" for own in ("median", "q05", "q95"))
    unit = f" {row['unit']}".rstrip()
    if row["informed"] == UPPER_LIMIT:
        return f"{name} is at most {high}{unit}, and may be none."
    return (
        f"{name} is {median}{unit} ({low} to {high})" + ", partly by assumption" * (row["informed"] == "partly") + "."
    )


def _in_time(tables: Tables, groups: list[str]) -> list[Chart]:
    charts, note = [], "Dots are the records; the line and band are the median and 90% range, forecast one step before."
    for number, name in enumerate(groups, start=1):
        tables[f"fitted_{number}"] = tables["fitted"][tables["fitted"]["group"] == name]
        charts.append(
            Chart(
                name,
                f"fitted_{number}",
                "date",
                "median",
                panels="station",
                band=True,
                dots="observed",
                log_y=len(groups) > 1,
                note=note,
            )
        )
    return charts


def _along_the_river(survey: Survey, tables: Tables) -> list[Chart]:
    area = pd.Series(survey.site.river.area_end[survey.reach] / 1e6, survey.panel.stations)
    own = (
        tables["fitted"]
        .groupby(["group", "station"], sort=False)[["observed", "low", "median", "high"]]
        .median()
        .reset_index()
    )
    tables["profile"] = own.assign(**{"area drained, km2": own["station"].map(area)})
    note = "Dots are each station's median; the line and band are the median and 90% range of a new sample there."
    return [
        Chart(
            "Along the river",
            "profile",
            "area drained, km2",
            "median",
            panels="group",
            band=True,
            dots="observed",
            log_x=True,
            note=note,
        )
    ]
