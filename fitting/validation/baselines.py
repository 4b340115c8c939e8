"""The simple forecasts that the model has to beat. Each is a normal distribution per station on the scoring scale.

`logs` is (steps, groups, stations) on that scale, and everything is learned from its first `known` steps.
"""

import numpy as np

from riverfit.fitting.structure import mean_over_time
from riverfit.models.arrays import Floats, Integers

_FEWEST = 5


def climatology(logs: Floats, month: Integers, known: int) -> tuple[Floats, Floats]:
    """Mean and standard deviation: the station's mean for the calendar month, and its scatter about those means.

    Monthly means of a few values are mostly noise, which any smooth forecast would beat. They are therefore shrunk
    towards the station's overall mean, by the share of their variance that is noise across the group's stations.
    """
    past, past_month = logs[:known], month[:known]
    monthly = np.array([mean_over_time(past[past_month == number]) for number in range(1, 13)])
    counts = np.array([np.isfinite(past[past_month == number]).sum(axis=0) for number in range(1, 13)])
    freedom, total = np.maximum(counts - 1, 0).sum(axis=0), np.maximum(counts.sum(axis=0), 2)
    within = np.nansum((past - monthly[past_month - 1]) ** 2, axis=0) / np.maximum(freedom, 1)
    overall = mean_over_time(past)
    between = np.nansum((past - overall) ** 2, axis=0) / (total - 1)
    unexplained, whole = ((part * (freedom >= _FEWEST)).sum(axis=1, keepdims=True) for part in (within, between))
    share = np.maximum(whole - unexplained, 0) / np.maximum(whole, 1e-300)
    trust = share * counts / np.maximum(share * counts + 1 - share, 1e-300)
    scatter = np.where(freedom >= _FEWEST, within, between * (1 - share))
    variance = scatter * (1 + 1 / total) + share * between * (1 - trust)
    return (overall + trust * (monthly - overall))[month - 1], np.sqrt(variance)[month - 1]


def last_seen(logs: Floats, lead: int = 1, blind_from: int | None = None) -> tuple[Floats, Integers]:
    """The latest value that is at least `lead` steps old, or NaN; and its age. None from `blind_from` on is seen."""
    steps = np.arange(len(logs)).reshape(-1, 1, 1)
    seen = np.isfinite(logs)
    if blind_from is not None:
        seen &= (steps < blind_from) | (seen.cumsum(axis=0) == 1)
    latest = np.maximum.accumulate(np.where(seen, steps, -1))
    latest = np.concatenate([np.full_like(latest[:lead], -1), latest[:-lead]])
    return np.where(latest >= 0, np.take_along_axis(logs, latest, axis=0), np.nan), steps - latest


def persistence(logs: Floats, known: int, blind_from: int | None = None, lead: int = 1) -> tuple[Floats, Floats]:
    """Mean and standard deviation: the value `last_seen`, and the typical change over as many steps as it is old."""
    mean, age = last_seen(logs, lead, blind_from)
    past = logs[:known]
    unrelated = 2 * mean_over_time((past - mean_over_time(past)) ** 2)
    change = np.empty((known // 2 + 2, *logs.shape[1:]))
    change[:] = unrelated
    for lag in range(1, known // 2 + 1):
        squares = (past[lag:] - past[:-lag]) ** 2
        change[lag] = np.where(np.isfinite(squares).sum(axis=0) >= _FEWEST, mean_over_time(squares), unrelated)
    return mean, np.sqrt(np.take_along_axis(change, np.minimum(age, len(change) - 1), axis=0))
