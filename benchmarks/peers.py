"""Forecasts that a competent analyst would make without the model, from the same information.

Each returns quantiles at `LEVELS` on the scoring scale, as (levels, steps from `known`, groups, stations).
"""

from typing import NamedTuple

import numpy as np
from sklearn.ensemble import RandomForestRegressor

from riverfit.fitting.mdm.forecast import LEVELS, normal_quantiles
from riverfit.fitting.structure import mean_over_time
from riverfit.fitting.validation.baselines import climatology, last_seen, persistence
from riverfit.models.arrays import Floats, Integers


class Task(NamedTuple):
    logs: Floats
    """(steps, groups, stations)"""
    drivers: Floats
    """(steps, drivers, stations), without gaps."""
    month: Integers
    known: int
    lead: int


def seasonal_average(task: Task) -> Floats:
    mean, sd = climatology(task.logs, task.month, task.known)
    return normal_quantiles(mean[task.known :], sd[task.known :])


def last_value(task: Task) -> Floats:
    mean, sd = persistence(task.logs, task.known, lead=task.lead)
    return normal_quantiles(mean[task.known :], sd[task.known :])


def autoregression(task: Task) -> Floats:
    """Climatology, plus the last departure from it, fading by the group's correlation from one step to the next."""
    mean, sd = climatology(task.logs, task.month, task.known)
    departure = (task.logs - mean) / sd.clip(1e-9)
    past = departure[: task.known]
    memory = np.clip(np.nanmean(past[1:] * past[:-1], axis=(0, 2)) / np.nanmean(past**2, axis=(0, 2)), 0, 0.99)
    last, age = last_seen(departure, task.lead)
    kept = np.where(np.isnan(last), 0, np.nan_to_num(memory)[:, None] ** age)
    centre, spread = mean + sd * kept * np.nan_to_num(last), sd * np.sqrt(1 - kept**2)
    return normal_quantiles(centre[task.known :], spread[task.known :])


def random_forest(task: Task) -> Floats:
    """A forest per group on drivers, season and every group's earlier biomass, with its out-of-bag errors as spread."""
    steps, groups, stations = task.logs.shape
    mean, _ = climatology(task.logs, task.month, task.known)
    level = mean_over_time(task.logs[: task.known])
    last, age = last_seen(task.logs - mean, task.lead)
    last, angle = np.nan_to_num(last), np.pi * task.month[:, None, None] / 6
    drivers = task.drivers - task.drivers[: task.known].mean(axis=0)
    quantiles = np.full((len(LEVELS), steps - task.known, groups, stations), np.nan)
    for group in range(groups):
        own = slice(group, group + 1)
        parts = [drivers, last, last[:, own].mean(axis=2, keepdims=True), age[:, own], (mean - level)[:, own]]
        parts += [level[None, own], np.sin(angle), np.cos(angle)]
        table = np.hstack([np.broadcast_to(part, (steps, part.shape[1], stations)) for part in parts]).swapaxes(1, 2)
        target = (task.logs - level)[: task.known, group]
        measured = np.isfinite(target)
        forest = RandomForestRegressor(200, min_samples_leaf=5, max_features=0.33, oob_score=True, random_state=0)
        forest.fit(table[: task.known][measured], target[measured])
        centre = forest.predict(table[task.known :].reshape(-1, table.shape[2])).reshape(-1, stations) + level[group]
        quantiles[:, :, group] = np.add.outer(np.quantile(target[measured] - forest.oob_prediction_, LEVELS), centre)
    return quantiles


PEERS = {
    "climatology": seasonal_average,
    "persistence": last_value,
    "autoregression": autoregression,
    "random forest": random_forest,
}
