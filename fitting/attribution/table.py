"""Shapley contributions, summed up as shares of the variation in log biomass and of its change."""

import numpy as np
import pandas as pd

from riverfit.fitting.attribution.shapley import (
    COMPETITION,
    DISPERSAL,
    SEASON,
    Source,
    shapley_courses,
    sources,
    yearly_cycle,
)
from riverfit.fitting.mdm.calibrate import Calibration
from riverfit.fitting.progress import in_parallel
from riverfit.fitting.results.evidence import competition_evidence, movement_evidence, strongest
from riverfit.fitting.results.places import interval, places, ratio, with_means, with_totals
from riverfit.models.arrays import Flags, Floats, Integers
from riverfit.models.core.transport import STAY

VARIATION, CHANGE = "variation", "change"
UNEXPLAINED = "unexplained"
COLUMNS = ["group", "station", "measure", "source", "category", "contribution", "q05", "q95", "total", "evidence"]
COLUMNS += ["before", "after"]
Period = tuple[pd.Timestamp, pd.Timestamp]
"""Its first and last day."""

_FEWEST_DRAWS, _MOST_DRAWS, _VALUES = 60, 200, 2_500_000
_FEWEST_SAMPLES = 3


def attribution_table(
    model: Calibration,
    drivers: pd.DataFrame,
    parameters: pd.DataFrame,
    rng: np.random.Generator,
    periods: tuple[Period, Period] | None = None,
) -> pd.DataFrame:
    """Percentages. With the unexplained, they add up to the `total`: 100, or the measured change in typical biomass.

    Without `periods`, a group's change is that from the first to the last third of its record.
    """
    setup, observed = model.setup, model.problem.observed
    if setup.structure != "extended":
        return pd.DataFrame(columns=COLUMNS)
    (found, of_terms), measured = sources(model), np.isfinite(observed)
    logs = np.where(measured, observed, 0.0)

    def centred(values: Floats) -> Floats:
        return (values - (values * measured).sum(axis=0) / measured.sum(axis=0)) * measured

    departure, cycle = centred(logs), yearly_cycle(model)
    spans = [
        periods or _thirds(setup.panel.dates[rows.any(axis=1)])
        for rows in np.isfinite(setup.panel.biomass).swapaxes(0, 1)
    ]
    contrast = _contrast(setup.panel.dates, measured, [spans[group] for group in setup.cells.group])

    def once(job: tuple[Floats, Integers]) -> Floats:
        added = shapley_courses(model, job[0], of_terms, len(found), job[1], cycle)
        # The Shapley value of the variance explained, where the course is the sum of the parts.
        return np.einsum("ptc,mtc->mpc", added, [2 * departure - centred(added.sum(axis=0)), contrast])

    draws = model.affordable(_VALUES, _FEWEST_DRAWS, _MOST_DRAWS)
    sums = np.array(in_parallel(once, [(vector, rng.permutation(len(found))) for vector in draws]))
    shares = ratio(with_totals(setup, sums[:, 0]), with_totals(setup, (departure**2).sum(axis=0)))
    change = with_means(setup, (contrast * logs).sum(axis=0))
    per_log = np.divide(np.expm1(change), change, out=np.ones(len(change)), where=change != 0)
    parts = [
        _rows(model, found, VARIATION, 100 * shares, np.full(len(change), 100.0)),
        _rows(model, found, CHANGE, 100 * per_log * with_means(setup, sums[:, 1]), 100 * np.expm1(change)),
    ]
    table = pd.concat(parts, ignore_index=True).dropna(subset="contribution")
    for side, name in enumerate(("before", "after")):
        words = {
            own.name: "{:%Y-%m-%d} to {:%Y-%m-%d}".format(*span[side])
            for own, span in zip(setup.panel.groups, spans, strict=True)
        }
        table[name] = table["group"].map(words).where(table["measure"] == CHANGE, "")
    grades = _evidence(model, found, drivers, parameters)
    table["evidence"] = [
        grades.get(key, "") for key in zip(table["group"], table["category"], table["source"], strict=True)
    ]
    return table.loc[~table["category"].isin(_absent(model)), COLUMNS].reset_index(drop=True)


def _thirds(dates: pd.DatetimeIndex) -> tuple[Period, Period]:
    """In whole years where there are enough, so that both hold the same seasons."""
    months = (dates[-1].to_period("M") - dates[0].to_period("M")).n + 1
    third = pd.DateOffset(months=12 * round(months / 36) if months >= 24 else max(months // 3, 1))
    day = pd.Timedelta(days=1)
    first, end = dates[0].to_period("M").start_time, (dates[-1].to_period("M") + 1).start_time
    return (first, first + third - day), (end - third, end - day)


def _contrast(dates: pd.DatetimeIndex, measured: Flags, spans: list[tuple[Period, Period]]) -> Floats:
    """(steps, cells): weights that give the later mean less the earlier; NaN for a cell with too few samples."""
    within = np.array([[(dates >= first) & (dates <= last) for first, last in own] for own in spans]).transpose(1, 2, 0)
    within &= measured
    count = within.sum(axis=1, keepdims=True)
    before, after = ratio(within, count * (count >= _FEWEST_SAMPLES))
    return after - before


def _rows(model: Calibration, found: list[Source], measure: str, parts: Floats, total: Floats) -> pd.DataFrame:
    """From `parts` (draws, sources, places). Means are given, as medians would not add up."""
    parts = np.concatenate([parts, total - parts.sum(axis=1, keepdims=True)], axis=1).swapaxes(1, 2)
    named = pd.DataFrame(
        [(own.name, own.category) for own in found] + [(UNEXPLAINED,) * 2], columns=["source", "category"]
    )
    low, _, high = interval(parts)
    table = places(model.setup).assign(total=total, measure=measure).merge(named, how="cross")
    return table.assign(contribution=parts.mean(axis=0).ravel(), q05=low.ravel(), q95=high.ravel())


def _evidence(
    model: Calibration, found: list[Source], drivers: pd.DataFrame, parameters: pd.DataFrame
) -> dict[tuple[str, str, str], str]:
    """By group, category and source."""
    grades, rates = {}, {COMPETITION: competition_evidence(parameters), DISPERSAL: movement_evidence(parameters)}
    for group in (own.name for own in model.setup.panel.groups):
        rows = drivers[drivers["group"] == group]
        for source in found:
            if source.drivers:
                grades[group, source.category, source.name] = strongest(
                    rows["evidence"][rows["driver"].isin(source.drivers)]
                )
        grades |= {(group, name, name): known.get(group, "none") for name, known in rates.items()}
    return grades


def _absent(model: Calibration) -> list[str]:
    """The processes that the model does not have, and so cannot be said to contribute nothing."""
    cells = model.setup.cells
    present = {
        COMPETITION: len(cells.overlap) > 0,
        DISPERSAL: (cells.paths.direction != STAY).any(),
        SEASON: "season" in model.posterior,
    }
    return [name for name, there in present.items() if not there]
