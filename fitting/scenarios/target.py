"""The smallest change in a driver or a rate that meets a goal with a given probability, by a scan and bisection."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import takewhile

import numpy as np
import pandas as pd

from riverfit.fitting.plans import Change, Limit, Scenario
from riverfit.fitting.protocol import BOTH, PHYSIOLOGY, RECORDS, Intervention
from riverfit.fitting.results.parameters import strongest
from riverfit.fitting.scenarios.compare import CANNOT_TELL
from riverfit.fitting.scenarios.drivers import outside_share, seasonal_range
from riverfit.fitting.scenarios.study import Measure, Study
from riverfit.fitting.summaries import interval
from riverfit.models.compiled import Floats

MET, FOUND, OUT_OF_REACH = "already met", "found", "out of reach"
_MOST_OUTSIDE = 0.25
"""A change is within the data while no more than this share of it lies beyond the station's seasonal range."""
_NO_LEVER = "How it acts on this group is not known, so it is no lever. If you know, set its kind with --kind."
_ONLY_POLLUTION = "Such a change could only be more pollution, which is never advised."
_POINTS, _HALVINGS = 8, 5
_FURTHEST_FACTOR, _FURTHEST_RATE = 10.0, 2.0
"""A rate has no range on record to keep it in bounds, so it is at most halved or doubled."""


@dataclass(frozen=True)
class Question:
    lever: Change
    """Its amount is what is sought."""
    goal: Limit
    probability: float
    samples: float | None
    """The share of samples that must meet the goal. Without it, mean biomass must."""
    follow_flow: bool

    def scenario(self, amount: float) -> Scenario:
        return Scenario("", changes=(replace(self.lever, amount=amount),), follow_flow=self.follow_flow)


@dataclass(frozen=True)
class Answer:
    status: str
    amount: float | None
    """The change that meets the goal, if one is needed and was found."""
    unchanged: float
    """The amount that changes nothing."""
    span: tuple[float, float]
    """The amounts that were tried; or, where the goal is already met, those over which it stays so."""
    evidence: str
    recorded: float
    """What the goal is about, as the samples have it."""
    table: pd.DataFrame
    """A row per amount tried: the probability of the goal, and the biomass that it is about."""
    basis: str = ""
    reason: str = ""
    """Why it cannot tell, if that is more than a lack of evidence."""


def find_target(study: Study, question: Question) -> Answer:
    goal, measure = question.goal, _measure(study, question)
    level = goal.level * (study.run(measure) if goal.relative else 1.0)
    tried: dict[float, tuple[float, ...]] = {}

    def intervention(amount: float) -> Intervention:
        return study.intervention(question.scenario(amount))

    @cache
    def meets(amount: float) -> bool:
        biomass = study.run(measure, intervention(amount))
        tried[amount] = (float(goal.passed(biomass, level).mean()), *map(float, interval(biomass)))
        return tried[amount][0] >= question.probability

    lever, group = question.lever, study.model.groups[goal.group]
    harm = 0 if lever.rate else study.model.pollution(lever.driver)
    unchanged, ways = _ways(study, lever, bounded=False)
    probe = study.model.grounds(intervention(min(ways, key=lambda way: harm * way[-1])[-1]), study.first, study.tables)[
        group
    ]
    if probe.basis not in (PHYSIOLOGY, BOTH) or lever.driver in probe.on_record:
        ways = _ways(study, lever, bounded=True)[1]
    if not (meets(unchanged) and probe.basis == RECORDS):  # a goal that is met may leave room for more of a stressor
        ways = [way for way in ways if harm * (way[-1] - unchanged) <= 0]
    ways = [
        [*takewhile(lambda each: study.within_the_data(intervention(each), probe.on_record), way)] or way[:1]
        for way in ways
    ]
    grounds = [study.model.grounds(intervention(way[-1]), study.first, study.tables)[group] for way in ways]
    reason = probe.doubt or _NO_LEVER * probe.association or _ONLY_POLLUTION * (not ways)
    evidence = "none" if reason else strongest(each.evidence for each in grounds)
    status, amount, ends = CANNOT_TELL, None, [way[-1] for way in ways if not reason]
    if meets(unchanged):
        status = MET
        ends = [_turn(way, meets)[0] for way in ways] if evidence != "none" else []
    elif evidence != "none" or (probe.known_cause and not reason):
        reached = [after for way in ways if (after := _turn(way, meets)[1]) is not None]
        amount = min(reached, key=lambda each: abs(each - unchanged), default=None)
        if amount is not None and evidence == "none":  # a forcing that surely meets the goal is evidence of its own
            evidence = "weak"
        status = FOUND if amount is not None else CANNOT_TELL if evidence == "none" else OUT_OF_REACH
    table = pd.DataFrame.from_dict(tried, orient="index", columns=["probability", "q05", "biomass", "q95"])
    table = table.sort_index().rename_axis("amount").reset_index()[["amount", "probability", "biomass", "q05", "q95"]]
    span = (min([unchanged, *ends]), max([unchanged, *ends]))
    return Answer(
        status, amount, unchanged, span, evidence, float(study.on_record(measure)), table, probe.basis, reason
    )


def _measure(study: Study, question: Question) -> Measure:
    goal, concerned, share = question.goal, study.concerned(question.goal), question.samples

    def measure(biomass: Floats, samples: Floats, dates: pd.DatetimeIndex) -> float:
        values = (biomass if share is None else samples)[concerned(dates)]
        if not len(values := values[np.isfinite(values)]):
            return np.nan
        return float(values.mean() if share is None else np.quantile(values, 1 - share if goal.above else share))

    return measure


def _turn(way: list[float], meets: Callable[[float], bool]) -> tuple[float, float | None]:
    """The last amount along the way at which the goal fares as at its start, and the first at which it does not."""
    start, before = meets(way[0]), way[0]
    for after in way[1:]:
        if meets(after) != start:
            for _ in range(_HALVINGS):
                middle = _rounded((before + after) / 2)
                before, after = (middle, after) if meets(middle) == start else (before, middle)
            return before, after
        before = after
    return before, None


def _ways(study: Study, lever: Change, bounded: bool) -> tuple[float, list[list[float]]]:
    """The amount that changes nothing, and the runs of amounts from there; if `bounded`, to the edge of the data."""
    if lever.rate:
        most = min(_FURTHEST_RATE, 0.99 * study.model.rates[lever.driver - len(study.panel.drivers)].largest_factor)
        return 1.0, [list(map(_rounded, np.geomspace(1, end, _POINTS + 1))) for end in (1 / _FURTHEST_RATE, most)]
    scope = replace(lever.scope, months=()) if study.model.by_day else lever.scope
    study.require_months(scope)
    recorded, chosen = study.lever_values(lever), scope.covers(study.panel)[study.first :]
    values = recorded[study.first :][chosen]
    low, high = (end[study.first :][chosen] for end in seasonal_range(study.panel, recorded))

    def outside(amount: float) -> float:
        return float(outside_share(values, replace(lever, amount=amount).of(values), low, high, axis=(0,)))

    steps, reach = np.linspace(0, 1, 400), float(np.ptp(recorded))
    if lever.operation == "scale":
        candidates = [_FURTHEST_FACTOR**-steps, _FURTHEST_FACTOR**steps]
    elif lever.operation == "shift":
        candidates = [-reach * steps**2, reach * steps**2]
    else:
        candidates = [np.quantile(values, steps if lever.operation == "floor" else 1 - steps)]
    unchanged, ways = float(candidates[0][0]) + 0.0, []
    if lever.operation in ("cap", "floor") and study.panel.drivers[lever.driver].name == study.daily.variable():
        unchanged = float(study.daily.days["value"].agg("max" if lever.operation == "cap" else "min"))
    for amounts in candidates:
        within: Floats = amounts[: np.argmax([bounded and outside(each) > _MOST_OUTSIDE for each in amounts] + [True])]
        spaced = within[np.linspace(0, len(within) - 1, _POINTS + 1).astype(int)[1:]]
        ways.append(list(dict.fromkeys([unchanged, *map(_rounded, spaced)])))
    return unchanged, ways


def _rounded(amount: float) -> float:
    """To three figures, so that the amount that is quoted is one that was tried."""
    return round(float(amount), 2 - math.floor(math.log10(abs(amount)))) if amount else 0.0
