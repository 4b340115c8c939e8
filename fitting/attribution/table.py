"""Shapley contributions, summed up as shares of the variation in a group's samples and of their change."""

import numpy as np
import pandas as pd

from riverfit.fitting.attribution.shapley import marginal_contributions
from riverfit.fitting.progress import in_parallel
from riverfit.fitting.protocol import FittedModel, Source, Tables
from riverfit.fitting.summaries import interval, ratio
from riverfit.models.compiled import Flags, Floats, Integers

VARIATION, CHANGE = "variation", "change"
UNEXPLAINED = "unexplained"
COLUMNS = ["group", "station", "measure", "source", "category", "contribution", "q05", "q95", "total", "evidence"]
COLUMNS += ["before", "after"]
Period = tuple[pd.Timestamp, pd.Timestamp]
"""Its first and last day."""

_FEWEST_DRAWS, _MOST_DRAWS, _BUDGET = 60, 200, 2_500_000
_FEWEST_SAMPLES = 3


def attribution_table(
    model: FittedModel, tables: Tables, rng: np.random.Generator, periods: tuple[Period, Period] | None = None
) -> pd.DataFrame:
    """Percentages. With the unexplained, they add up to the `total`: 100, or the measured change in a typical sample.

    Without `periods`, a group's change is that from the first to the last third of its record.
    """
    if model.no_effects:
        return pd.DataFrame(columns=COLUMNS)
    panel, cells, sources, counterfactual = model.panel, model.cells, model.sources(tables), model.counterfactuals()
    measured, response = np.isfinite(model.samples.value), np.nan_to_num(model.family.response(model.samples))

    def centred(values: Floats) -> Floats:
        return (values - np.nan_to_num(ratio((values * measured).sum(axis=0), measured.sum(axis=0)))) * measured

    anomaly, sampled = centred(response), np.isfinite(panel.biomass).sum(axis=2).T > 0
    spans = [periods or _thirds(panel.dates[steps]) for steps in sampled]
    earlier, later = _period_weights(panel.dates, measured, [spans[group] for group in cells.group])

    def once(job: tuple[Floats, Integers, np.random.Generator]) -> Floats:
        added = marginal_contributions(counterfactual(job[0], job[2]), job[1])
        # The Shapley value of the variance explained, where the course is the sum of the parts.
        return np.einsum("ptc,mtc->mpc", added, [2 * anomaly - centred(added.sum(axis=0)), later - earlier])

    draws = model.attribution_draws(_BUDGET, _FEWEST_DRAWS, _MOST_DRAWS)
    sums = np.array(in_parallel(once, [(draw, rng.permutation(len(sources)), rng.spawn(1)[0]) for draw in draws]))
    shares = ratio(cells.with_totals(sums[:, 0]), cells.with_totals((anomaly**2).sum(axis=0)))
    change = ((later - earlier) * response).sum(axis=0)
    before, change = cells.with_means((earlier * response).sum(axis=0) + 0 * change), cells.with_means(change)
    total = 100 * model.family.relative_change(before, change)
    per_unit = np.divide(total, change, out=np.full(len(change), 100.0), where=change != 0)
    parts = [
        _rows(model, sources, 100 * shares, np.full(len(change), 100.0)).assign(measure=VARIATION),
        _rows(model, sources, per_unit * cells.with_means(sums[:, 1]), total).assign(measure=CHANGE),
    ]
    table = pd.concat(parts, ignore_index=True).dropna(subset="contribution")
    for side, name in enumerate(("before", "after")):
        words = pd.Series(["{:%Y-%m-%d} to {:%Y-%m-%d}".format(*span[side]) for span in spans], model.groups)
        table[name] = table["group"].map(words).where(table["measure"] == CHANGE, "")
    return table.loc[table["modelled"], COLUMNS].reset_index(drop=True)


def _thirds(dates: pd.DatetimeIndex) -> tuple[Period, Period]:
    """In whole years where there are enough, so that both hold the same seasons."""
    months = (dates[-1].to_period("M") - dates[0].to_period("M")).n + 1
    third = pd.DateOffset(months=12 * round(months / 36) if months >= 24 else max(months // 3, 1))
    day = pd.Timedelta(days=1)
    first, end = dates[0].to_period("M").start_time, (dates[-1].to_period("M") + 1).start_time
    return (first, first + third - day), (end - third, end - day)


def _period_weights(dates: pd.DatetimeIndex, measured: Flags, spans: list[tuple[Period, Period]]) -> Floats:
    """(2, steps, cells): those that give the mean in each period; NaN for a cell with too few samples in it."""
    within = np.array([[(dates >= first) & (dates <= last) for first, last in pair] for pair in spans])
    within = within.transpose(1, 2, 0) & measured
    count = within.sum(axis=1, keepdims=True)
    return ratio(within, count * (count >= _FEWEST_SAMPLES))


def _rows(model: FittedModel, sources: list[Source], parts: Floats, total: Floats) -> pd.DataFrame:
    """From `parts` (draws, sources, places). Means are given, as medians would not add up."""
    parts = np.concatenate([parts, total - parts.sum(axis=1, keepdims=True)], axis=1).swapaxes(1, 2)
    players = [*sources, Source(UNEXPLAINED, UNEXPLAINED, {})]
    named = pd.DataFrame(
        [
            (group, *(label or ("", "")), each.evidence.get(group, ""), each.modelled and bool(label))
            for group in model.groups
            for each in players
            for label in [each.label(group)]
        ],
        columns=["group", "source", "category", "evidence", "modelled"],
    )
    table = model.cells.places(model.panel).assign(total=total).merge(named, "left", "group")
    low, _, high = interval(parts)
    return table.assign(contribution=parts.mean(axis=0).ravel(), q05=low.ravel(), q95=high.ravel())
