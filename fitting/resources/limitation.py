"""Which nutrient limits the algae, where and when, and how far its supply must fall before they respond."""

import numpy as np
import pandas as pd

from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.progress import in_parallel
from riverfit.fitting.resources.history import scaled
from riverfit.fitting.resources.physiology import Physiology
from riverfit.fitting.resources.traits import saturation, state_of
from riverfit.fitting.summaries import ratio
from riverfit.models.compiled import Floats

COLUMNS = ["nutrient", "group", "station", "month", "scarcest", "short", "if_halved", "cut_needed", "cut_q05"]
COLUMNS += ["cut_q95", "records"]
RESPONSE, SHORT = 0.1, 0.8
"""Algae respond when their mean falls by this share. A nutrient is short when it allows under this share of growth."""
_CUTS, _DRAWS = np.array([0, 0.15, 0.3, 0.5, 0.65, 0.8, 0.97]), 24


def limitation_table(physiology: Physiology | None, panel: Panel, levels: Floats) -> pd.DataFrame:
    """`levels` is the biomass as (steps, groups, stations). A row without a station or a month is for all of them.

    Nitrogen and phosphorus are judged by the group that measures most of the algae, and silicon by diatoms if any.
    """
    if not physiology:
        return pd.DataFrame(columns=COLUMNS)
    traits, guilds, parts = physiology.traits[:_DRAWS], np.array(physiology.guilds), []
    each = saturation(state_of(physiology.samples, traits), traits).reshape(_DRAWS, 3, *levels[:, 0].shape)
    months = np.eye(13)[panel.dates.month if panel.step.months < 12 else np.zeros(len(levels), int)]
    months[:, 0], stations = 1.0, np.column_stack([np.ones(levels.shape[2]), np.eye(levels.shape[2])])
    places = pd.MultiIndex.from_product([[np.nan, *range(1, 13)], ["", *panel.stations]], names=["month", "station"])

    def summed(values: Floats) -> Floats:
        return (months.T @ values @ stations).reshape(*values.shape[:-2], -1)

    for nutrient in physiology.pool.nutrients:
        k, diatoms = nutrient.number, np.flatnonzero(guilds == "diatoms")
        group = int(diatoms[0]) if k == 0 and len(diatoms) else physiology.main_algae
        measured = np.isfinite(panel.driver_values[:, nutrient.measuring[0].driver]).any(axis=0)
        known = np.isfinite(levels[:, group]) & measured
        level = np.where(known, levels[:, group], 0.0)

        def left(cut: float, name: str = nutrient.element, group: int = group, level: Floats = level) -> Floats:
            change = scaled(physiology, name, 1 - cut)
            logs = np.array([physiology.response(change, draw, allowance=False)[:, group] for draw in range(_DRAWS)])
            return ratio(summed(level * np.exp(logs)), summed(level))

        remaining = np.array(in_parallel(left, list(_CUTS)))
        scarcest = (each[:, k] <= each[:, min(k, 1) :].min(axis=1)) & known
        shares = [
            ratio(summed(flags.mean(axis=0)), summed(known.astype(float)))
            for flags in (scarcest, scarcest & (each[:, k] < SHORT))
        ]
        low, middle, high = 100 * np.quantile(_crossing(remaining), [0.05, 0.5, 0.95], axis=0)
        table = places.to_frame(index=False).assign(nutrient=nutrient.element, group=panel.groups[group].name)
        table = table.assign(scarcest=shares[0], short=shares[1], records=physiology.findings[nutrient.element])
        halved = 100 * (np.median(remaining[list(_CUTS).index(0.5)], axis=0) - 1)
        parts.append(
            table.assign(if_halved=halved, cut_needed=middle, cut_q05=low, cut_q95=high).dropna(subset="if_halved")
        )
    return pd.concat(parts, ignore_index=True)[COLUMNS] if parts else pd.DataFrame(columns=COLUMNS)


def _crossing(remaining: Floats) -> Floats:
    """From (cuts, ...): the cut at which a response begins, by linear interpolation; 1 where none brings one."""
    after = np.maximum(np.argmax(remaining <= 1 - RESPONSE, axis=0), 1)
    above, below = (np.take_along_axis(remaining, place[None], 0)[0] for place in (after - 1, after))
    cut = _CUTS[after - 1] + np.diff(_CUTS)[after - 1] * ratio(above - 1 + RESPONSE, above - below)
    return np.where(below <= 1 - RESPONSE, cut, 1.0)
