"""Scenarios beside the baseline: the change in biomass, and in the risk of crossing a threshold."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from riverfit.fitting.results.places import interval, places, ratio, with_means
from riverfit.fitting.scenarios.plans import Limit, Scenario
from riverfit.fitting.scenarios.replay import Measure
from riverfit.fitting.scenarios.study import Altered, Study
from riverfit.models.arrays import Floats

FALL, RISE, NO_CHANGE, CANNOT_TELL = "fall", "rise", "no change", "cannot tell"
_EFFECTS = ["scenario", "group", "station", "baseline", "biomass", "change", "q05", "q95", "probability_of_decline"]
_RISKS = ["scenario", "threshold", "group", "station", "of", "recorded", "baseline", "risk", "q05", "q95"]
_Judge = Callable[[pd.DataFrame, Floats, Floats], pd.DataFrame]


def compare(study: Study, scenarios: Sequence[Scenario], thresholds: Sequence[Limit] = ()) -> dict[str, pd.DataFrame]:
    """The tables `scenarios`, `scenario_notes` and `risks`."""
    measure = _measure(study, thresholds)
    baseline, effects, risks, notes = study.replay.run(measure), [], [], []
    for scenario in scenarios:
        altered = study.alter(scenario)
        outcome, name = study.replay.run(measure, altered.versions, altered.passing), {"scenario": scenario.name}
        judge = partial(_judged, altered, study.evidence(altered))
        effects.append(_effects(study, judge, baseline[:, 0], outcome[:, 0]).assign(**name))
        for number, threshold in enumerate(thresholds):
            rows = slice(1 + 2 * number, 3 + 2 * number)
            risks.append(_risks(study, judge, threshold, baseline[:, rows], outcome[:, rows]).assign(**name))
        notes += [(scenario.name, "description", scenario.description)]
        notes += [(scenario.name, "caution", text) for text in study.cautions(scenario, altered)]
    return comparison_tables(effects, risks, notes)


def comparison_tables(
    effects: list[pd.DataFrame], risks: list[pd.DataFrame], notes: list[tuple[str, str, str]]
) -> dict[str, pd.DataFrame]:
    return {
        "scenarios": _table(effects, [*_EFFECTS, "evidence", "verdict"]),
        "risks": _table(risks, [*_RISKS, "change", "change_q05", "change_q95", "evidence", "verdict"]),
        "scenario_notes": pd.DataFrame(notes, columns=["scenario", "kind", "text"]),
    }


def _table(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)


def _measure(study: Study, thresholds: Sequence[Limit]) -> Measure:
    """By cell: mean biomass; then for each threshold, the share of samples beyond it and of years with any such."""
    crossings = [_crossings(study, threshold) for threshold in thresholds]
    return lambda biomass, samples: np.vstack([biomass.mean(axis=0), *(count(samples) for count in crossings)])


def _crossings(study: Study, threshold: Limit) -> Callable[[Floats], Floats]:
    chosen = study.concerned(threshold)
    years = np.unique(study.panel.dates[study.replay.first :].year, return_index=True)[1]

    def shares(samples: Floats) -> Floats:
        taken = chosen & np.isfinite(samples)
        beyond = threshold.passed(samples, threshold.level) & taken
        by_year = [np.logical_or.reduceat(flags, years).sum(axis=0) for flags in (beyond, taken)]
        return np.array([ratio(beyond.sum(axis=0), taken.sum(axis=0)), ratio(*by_year)])

    return shares


def _effects(study: Study, judge: _Judge, baseline: Floats, outcome: Floats) -> pd.DataFrame:
    setup = study.replay.model.setup
    before, after = with_means(setup, baseline), with_means(setup, outcome)
    low, change, high = interval(100 * ratio(after - before, before))
    table = places(setup).assign(
        baseline=np.median(before, axis=0),
        biomass=np.median(before, axis=0) * (1 + change / 100),
        change=change,
        q05=low,
        q95=high,
        probability_of_decline=(after < before).mean(axis=0),
    )
    return judge(table, low, high)


def _risks(study: Study, judge: _Judge, threshold: Limit, baseline: Floats, outcome: Floats) -> pd.DataFrame:
    setup, parts = study.replay.model.setup, []
    recorded = _crossings(study, threshold)(setup.by_cell(study.panel.biomass[study.replay.first :]))
    for row, counted in enumerate(["samples", "years"]):
        before, after = with_means(setup, baseline[:, row]), with_means(setup, outcome[:, row])
        (low, _, high), (less, _, more) = interval(after), interval(after - before)
        table = places(setup).assign(threshold=threshold.text, of=counted, recorded=with_means(setup, recorded[row]))
        table = table.assign(baseline=before.mean(axis=0), risk=after.mean(axis=0), q05=low, q95=high)
        table = table.assign(change=(after - before).mean(axis=0), change_q05=less, change_q95=more)
        parts.append(judge(table, less, more).dropna(subset="risk"))
    return pd.concat(parts)


def _judged(altered: Altered, grades: dict[str, str], table: pd.DataFrame, low: Floats, high: Floats) -> pd.DataFrame:
    """A direction is stated only if the 90 % interval has one, and the fit has evidence that bears on the change."""
    evidence = table["group"].map(grades)
    sound = (evidence != "none") & altered.within_the_data
    same = np.full(len(table), not (altered.touched.any() or altered.barred))
    verdict = np.select([same, sound & (high < 0), sound & (low > 0)], [NO_CHANGE, FALL, RISE], CANNOT_TELL)
    return table.assign(evidence=evidence, verdict=verdict)
