"""Scenarios beside the baseline: the change in biomass, and in the risk of crossing a threshold."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from riverfit.fitting.plans import Limit, Scenario
from riverfit.fitting.protocol import BOTH, PHYSIOLOGY, RECORDS, Grounds, Intervention, Tables
from riverfit.fitting.scenarios.study import Measure, Study
from riverfit.fitting.summaries import PERCENT, POINTS, interval, ratio
from riverfit.models.compiled import Floats

FALL, RISE, NO_CHANGE, CANNOT_TELL = "fall", "rise", "no change", "cannot tell"
_EFFECTS = ["scenario", "group", "station", "baseline", "biomass", "change", "q05", "q95", "probability_of_decline"]
_RISKS = ["scenario", "threshold", "group", "station", "of", "recorded", "baseline", "risk", "q05", "q95"]
_Judge = Callable[[pd.DataFrame, Floats, bool], pd.DataFrame]
_JUDGEMENT = ["evidence", "verdict", "basis", "reason"]
FIGURES = ["biomass", "change", "q05", "q95", "probability_of_decline", "risk", "change_q05", "change_q95"]
ASSOCIATION = "association"
LITTLE = 5.0
"""In percent. Physiology can say that a change does less than this, which the records alone cannot."""


def compare(study: Study, scenarios: Sequence[Scenario], thresholds: Sequence[Limit] = ()) -> Tables:
    """The tables `scenarios`, `scenario_notes` and `risks`."""
    crossings = [_crossings(study, threshold) for threshold in thresholds]

    def measure(levels: Floats, samples: Floats, dates: pd.DatetimeIndex) -> Floats:
        mean = ratio(np.nansum(levels, axis=0), np.isfinite(levels).sum(axis=0))
        return np.vstack([mean, *(crossing(levels, samples, dates) for crossing in crossings)])

    interventions = [study.intervention(scenario) for scenario in scenarios]
    baseline, effects, risks, notes = study.run(measure) if scenarios else np.empty(0), [], [], []
    for scenario, intervention in zip(scenarios, interventions, strict=True):
        before, after = map(study.model.cells.with_means, (baseline, study.run(measure, intervention)))
        grounds = study.grounds(intervention)
        judge = _judge(study, scenario.name, intervention, grounds)
        effects.append(_effects(study, judge, before[:, 0], after[:, 0]))
        for number, threshold in enumerate(thresholds):
            recorded = study.model.cells.with_means(study.on_record(crossings[number]))
            for row, counted in enumerate(["samples", "years"], start=1 + 2 * number):
                labels = {"threshold": threshold.text, "of": counted, "recorded": recorded[(row + 1) % 2]}
                risks.append(_risks(study, judge, labels, before[:, row], after[:, row]))
        notes += [(scenario.name, "description", scenario.description)]
        notes += [(scenario.name, "reading", text) for text in study.model.readings(intervention)]
        notes += [(scenario.name, "caution", text) for text in study.cautions(intervention, grounds.values())]
    return {
        "scenarios": _table(effects, [*_EFFECTS, *_JUDGEMENT, "unit"]),
        "risks": _table(risks, [*_RISKS, "change", "change_q05", "change_q95", *_JUDGEMENT]),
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
    table = study.model.cells.places(study.panel)
    points = study.model.in_points[pd.Index(study.model.groups).get_indexer(table["group"])]
    changes = np.where(points, after - before, 100 * ratio(after - before, before))
    (low, change, high), baseline = interval(changes), interval(before)[1]
    level = np.where(np.isnan(change) | points, interval(after)[1], baseline * (1 + change / 100))
    table = table.assign(baseline=baseline, biomass=level, change=change, unit=np.where(points, POINTS, PERCENT))
    table = table.assign(q05=low, q95=high, probability_of_decline=(after < before).mean(axis=0))
    return judge(table, changes, True)


def _risks(study: Study, judge: _Judge, labels: dict[str, object], before: Floats, after: Floats) -> pd.DataFrame:
    (low, _, high), (less, _, more) = interval(after), interval(after - before)
    table = study.model.cells.places(study.panel).assign(**labels)
    table = table.assign(baseline=before.mean(axis=0), risk=after.mean(axis=0), q05=low, q95=high)
    table = table.assign(change=(after - before).mean(axis=0), change_q05=less, change_q95=more)
    return judge(table, after - before, False).dropna(subset="baseline")


def _judge(study: Study, name: str, intervention: Intervention, grounds: dict[str, Grounds]) -> _Judge:
    """A direction is stated only if it has the model's `certainty`, and something sound bears on the change."""
    by_group = pd.DataFrame(map(vars, grounds.values()), list(grounds))

    def judged(table: pd.DataFrame, changes: Floats, in_percent: bool) -> pd.DataFrame:
        own, (low, _, high) = by_group.loc[table["group"]].set_axis(table.index), interval(changes)
        reach, fall, rise = np.maximum(-low, high), high < 0, low > 0
        if in_percent:
            fall &= (changes < 0).mean(axis=0) >= study.model.certainty
            rise &= (changes > 0).mean(axis=0) >= study.model.certainty
            own["evidence"] = own["evidence"].mask(
                own["known_cause"] & (fall | rise) & (own["evidence"] == "none"), "weak"
            )
        sound = (own["evidence"] != "none") & (own["doubt"] == "")
        same = (sound & in_percent & (reach < study.model.negligible)) | intervention.changes_nothing
        little = sound & in_percent & (reach < LITTLE) & own["basis"].isin([PHYSIOLOGY, BOTH])
        cases = [same, sound & fall, sound & rise, little]
        verdict = np.select(cases, [NO_CHANGE, FALL, RISE, NO_CHANGE], CANNOT_TELL)
        table = table.assign(scenario=name, evidence=own["evidence"], verdict=verdict, reason=own["doubt"])
        table["basis"] = own["basis"].mask(own["association"] & (own["basis"] == RECORDS), ASSOCIATION)
        table.loc[~own["figures"], table.columns.intersection(FIGURES)] = np.nan
        return study.model.order_rows(table)

    return judged
