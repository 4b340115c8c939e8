"""Forecasts that a competent analyst would make without the model, from the same information.

Each returns quantiles at `LEVELS` on the scoring scale, as (levels, steps from `known`, groups, stations).
"""

from typing import NamedTuple

import numpy as np

from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.summaries import normal_quantiles
from riverfit.fitting.validation.baselines import climatology, forest_quantiles, last_seen, persistence
from riverfit.models.compiled import Floats, Integers


class Task(NamedTuple):
    logs: Floats
    """(steps, groups, stations)"""
    panel: Panel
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
    """The baseline of every full fit."""
    held_out = np.zeros(task.logs.shape, dtype=bool)
    held_out[task.known :] = True
    quantiles = forest_quantiles(task.panel, task.logs, held_out, task.logs[0, :0], np.random.default_rng(0), task.lead)
    return quantiles[:, task.known :]


PEERS = {
    "climatology": seasonal_average,
    "persistence": last_value,
    "autoregression": autoregression,
    "random forest": random_forest,
}
