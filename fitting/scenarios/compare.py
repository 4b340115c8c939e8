"""Scenarios beside the baseline: the change in biomass, and in the risk of crossing a threshold."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.records import Records
from riverfit.data_schemas.variables.roles import has_true_zero, is_discharge
from riverfit.data_schemas.variables.vocabulary import identify
from riverfit.fitting.protocol import FittedModel, Intervention, Tables
from riverfit.fitting.scenarios.plans import Change, Limit, Scenario
from riverfit.fitting.scenarios.study import Measure, Study
from riverfit.fitting.summaries import interval, ratio
from riverfit.models.compiled import Floats

FALL, RISE, NO_CHANGE, CANNOT_TELL = "fall", "rise", "no change", "cannot tell"
_EFFECTS = ["scenario", "group", "station", "baseline", "biomass", "change", "q05", "q95", "probability_of_decline"]
_RISKS = ["scenario", "threshold", "group", "station", "of", "recorded", "baseline", "risk", "q05", "q95"]
_Judge = Callable[[pd.DataFrame, Floats, Floats, float], pd.DataFrame]


def compare(study: Study, scenarios: Sequence[Scenario], thresholds: Sequence[Limit] = ()) -> Tables:
    """The tables `scenarios`, `scenario_notes` and `risks`."""
    crossings = [_crossings(study, threshold) for threshold in thresholds]

    def measure(levels: Floats, samples: Floats, dates: pd.DatetimeIndex) -> Floats:
        return np.vstack([levels.mean(axis=0), *(crossing(levels, samples, dates) for crossing in crossings)])

    interventions = [study.intervention(scenario) for scenario in scenarios]
    baseline, effects, risks, notes = study.run(measure) if scenarios else np.empty(0), [], [], []
    for scenario, intervention in zip(scenarios, interventions, strict=True):
        before, after = map(study.model.cells.with_means, (baseline, study.run(measure, intervention)))
        judge = _judge(study, scenario.name, intervention)
        effects.append(_effects(study, judge, before[:, 0], after[:, 0]))
        for number, threshold in enumerate(thresholds):
            recorded = study.model.cells.with_means(study.on_record(crossings[number]))
            for row, counted in enumerate(["samples", "years"], start=1 + 2 * number):
                labels = {"threshold": threshold.text, "of": counted, "recorded": recorded[(row + 1) % 2]}
                risks.append(_risks(study, judge, labels, before[:, row], after[:, row]))
        notes += [(scenario.name, "description", scenario.description)]
        notes += [(scenario.name, "caution", text) for text in study.cautions(scenario, intervention)]
    return {
        "scenarios": _table(effects, [*_EFFECTS, "evidence", "verdict"]),
        "risks": _table(risks, [*_RISKS, "change", "change_q05", "change_q95", "evidence", "verdict"]),
        "scenario_notes": pd.DataFrame(notes, columns=["scenario", "kind", "text"]),
    }


def _table(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)


def _crossings(study: Study, threshold: Limit) -> Measure:
    """By cell: the share of samples beyond the threshold, and that of years with any such."""
    concerned = study.concerned(threshold)

    def shares(levels: Floats, samples: Floats, dates: pd.DatetimeIndex) -> Floats:
        taken, years = concerned(dates) & np.isfinite(samples), np.unique(dates.year, return_index=True)[1]
        beyond = threshold.passed(samples, threshold.level) & taken
        by_year = [np.logical_or.reduceat(flags, years).sum(axis=0) for flags in (beyond, taken)]
        return np.array([ratio(beyond.sum(axis=0), taken.sum(axis=0)), ratio(*by_year)])

    return shares


def _effects(study: Study, judge: _Judge, before: Floats, after: Floats) -> pd.DataFrame:
    (low, change, high), baseline = interval(100 * ratio(after - before, before)), interval(before)[1]
    level = np.where(np.isnan(change), interval(after)[1], baseline * (1 + change / 100))
    table = study.model.cells.places(study.panel).assign(baseline=baseline, biomass=level, change=change)
    table = table.assign(q05=low, q95=high, probability_of_decline=(after < before).mean(axis=0))
    return judge(table, low, high, study.model.negligible)


def _risks(study: Study, judge: _Judge, labels: dict[str, object], before: Floats, after: Floats) -> pd.DataFrame:
    (low, _, high), (less, _, more) = interval(after), interval(after - before)
    table = study.model.cells.places(study.panel).assign(**labels)
    table = table.assign(baseline=before.mean(axis=0), risk=after.mean(axis=0), q05=low, q95=high)
    table = table.assign(change=(after - before).mean(axis=0), change_q05=less, change_q95=more)
    return judge(table, less, more, 0.0).dropna(subset="risk")


def _judge(study: Study, name: str, intervention: Intervention) -> _Judge:
    """A direction is stated only if the 90 % interval has one, and the fit has evidence that bears on the change."""
    grades, within = study.evidence(intervention), study.within_the_data(intervention)

    def judged(table: pd.DataFrame, low: Floats, high: Floats, negligible: float) -> pd.DataFrame:
        evidence = table["group"].map(grades)
        sound = (evidence != "none") & within
        same = (sound & (np.maximum(-low, high) < negligible)) | intervention.changes_nothing
        verdict = np.select([same, sound & (high < 0), sound & (low > 0)], [NO_CHANGE, FALL, RISE], CANNOT_TELL)
        return study.model.order_rows(table.assign(scenario=name, evidence=evidence, verdict=verdict))

    return judged


_MOST_OTHERS = 2


def default_scenario_tables(model: FittedModel, tables: Tables, records: Records, seed: int) -> Tables:
    """Nothing for a model without a table of drivers."""
    if "drivers" not in tables:
        return {}
    study = Study(model, tables | {"stations": records.stations}, records.daily_flow, seed)
    compared = compare(study, [] if model.no_effects else default_scenarios(model.panel, tables["drivers"]))
    return {name: compared[name] for name in ("scenarios", "scenario_notes")}


def default_scenarios(panel: Panel, drivers: pd.DataFrame) -> list[Scenario]:
    """Less and more flow, warmer water, and less of the amounts that most groups clearly go with."""
    scenarios = []

    def add(name: str, change: Change) -> None:
        sign = "*" if change.operation == "scale" else "+"
        scenarios.append(Scenario(name, f"{panel.drivers[change.driver].name} {sign} {change.amount:g}", (change,)))

    if panel.drivers and is_discharge(panel.drivers[0]):
        add(f"20% less {panel.drivers[0].name}", Change(0, "scale", 0.8))
        add(f"20% more {panel.drivers[0].name}", Change(0, "scale", 1.2))
    amounts = {}
    for number, driver in enumerate(panel.drivers):
        if getattr(identify(driver.name), "term", "") == "water temperature":
            add(f"{driver.name} higher by 2 {driver.unit}".strip(), Change(number, "shift", 2.0))
        elif driver.role == "quality" and has_true_zero(driver):
            amounts[driver.name] = number
    clear = drivers[(drivers["evidence"] == "clear") & drivers["driver"].isin(amounts)]
    for name in clear.groupby("driver")["effect"].sum().nlargest(_MOST_OTHERS).index if len(clear) else []:
        add(f"20% less {name}", Change(amounts[name], "scale", 0.8))
    return scenarios
